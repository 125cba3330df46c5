//go:build !unix

package main

func dieOfInterrupt() {}
