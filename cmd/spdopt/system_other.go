//go:build !unix

package main

func dieOfInterrupt() {}

func canAllocate(int) bool { return true }
