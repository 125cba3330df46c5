// Package bench holds benchmarks only, and has no API.
//
//	go test -bench . ./bench                 # against gonum
//	go test -tags netlib -bench . ./bench    # and against OpenBLAS
//
// The output is in benchstat's format; compare implementations with -col /impl.
//
// The commands in its folders make the manual's figures. Command compare prints tables of ratios, with the help of
// command worker, and a comparison with a new peer goes there. Command adaptive reruns a paper's experiments, command
// estimators plots the estimators' errors, and command neon estimates the speed of the NEON kernels.
// The Python in results scores the estimators on real recordings and prices.
package bench
