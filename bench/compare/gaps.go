package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// gapsAgainstFull times the default job on a table with gaps against the same on a full table, with warnings.
// The error is the distance from a solve by another method, to a tighter tolerance.
func gapsAgainstFull() {
	printHeader("fit-missing, one core", "default jobs on a full table", "iterations", "error")
	for range present(returns) {
		gapped := priceReturns()
		gapsRow("log returns of the price table", gapped, repeatFullRows(gapped))
	}
	rng := kit.Seeded(1)
	for _, samples := range []int{1000, 4000, 16000} {
		const n = 20
		full := spd.NewArray(nil, samples, n)
		full.Data = kit.Flatten(kit.Product(kit.HeavyTailed(rng, n, samples).T(), kit.Covariance(rng, n)))
		gapped := spd.NewArray(slices.Clone(full.Data), samples, n)
		for k := range gapped.Data {
			if rng.Float64() < 0.2 {
				gapped.Data[k] = math.NaN()
			}
		}
		gapsRow(fmt.Sprintf("%d×%d, a fifth missing at random", samples, n), gapped, full)
	}
}

func gapsRow(name string, gapped, full spd.Array) {
	solve := func(dst *batch.Result, table spd.Array, fit bool, opts batch.Options) {
		problem := problems.Problem{Sampling: spd.Sampling{Layout: spd.SamplesFirst, FitMissing: fit}}
		opts.Workers, opts.Warn = 1, func(spd.Warning) {}
		if err := batch.Solve(context.Background(), dst, table, problem, &opts); err != nil {
			fatalf("%s: %v", name, err)
		}
	}
	var exact batch.Result
	solve(&exact, gapped, true, batch.Options{Solver: solvers.Settings{Method: solvers.PG, Tolerance: 1e-10}})
	for _, backend := range backends() {
		var results [2]batch.Result
		opts := batch.Options{Options: spd.Options{Backend: backend}}
		times := race(
			filling(func() { solve(&results[0], gapped, true, opts) }, &results[0].X),
			filling(func() { solve(&results[1], full, false, opts) }, &results[1].X))
		distance := kit.Distance(results[0].X.Sym(0), exact.X.Sym(0))
		printRow(name+", "+string(backend), times[0].over(times[1]), float64(results[0].Iterations[0]), distance)
	}
}

// priceReturns returns the log returns of the real price table, a day to a row, with NaN before each listing.
func priceReturns() spd.Array {
	file, err := os.Open(filepath.Join(dataFolder, "finance", "pypfopt_stock_prices.csv"))
	if err != nil {
		fatalf("%v", err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		fatalf("%v", err)
	}
	var logs []float64
	for _, row := range rows[1:] {
		for _, cell := range row[1:] {
			price, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				price = math.NaN()
			}
			logs = append(logs, math.Log(price))
		}
	}
	stocks := len(rows[0]) - 1
	table := spd.NewArray(nil, len(rows)-2, stocks)
	for k := range table.Data {
		table.Data[k] = logs[k+stocks] - logs[k]
	}
	return table
}

// repeatFullRows returns a table of the same size, made of those of its rows that have no gaps.
func repeatFullRows(table spd.Array) spd.Array {
	var full []float64
	for row := range slices.Chunk(table.Data, table.Shape[1]) {
		if !slices.ContainsFunc(row, math.IsNaN) {
			full = append(full, row...)
		}
	}
	return spd.NewArray(slices.Repeat(full, len(table.Data)/len(full)+1)[:len(table.Data)], table.Shape...)
}
