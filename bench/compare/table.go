package main

import (
	"fmt"
	"strings"
)

func printHeader[T any](title string, columns ...T) {
	fmt.Printf("\n| %s |", title)
	for _, column := range columns {
		fmt.Printf(" %v |", column)
	}
	fmt.Printf("\n|%s\n", strings.Repeat("---|", len(columns)+1))
}

// printCells prints each cell of a row as soon as it is measured.
func printCells[T any](name string, columns []T, cell func(T) string) {
	fmt.Printf("| %s |", name)
	for _, column := range columns {
		fmt.Printf(" %s |", cell(column))
	}
	fmt.Println()
}

func printRow(name string, values ...float64) { printCells(name, values, figure) }

func figure(x float64) string {
	if x >= 100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

// speedup returns the cell that says how many times faster we are.
func speedup(ours, theirs laps, items int) string {
	if *micros {
		return fmt.Sprintf("%s (%s µs)", figure(theirs.over(ours)), figure(1e6*ours.median()/float64(items)))
	}
	return figure(theirs.over(ours))
}

func each[T, U any](items []T, f func(T) U) (results []U) {
	for _, item := range items {
		results = append(results, f(item))
	}
	return results
}
