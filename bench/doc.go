// Package bench holds benchmarks only, and has no API.
//
//	go test -bench . ./bench                 # against gonum
//	go test -tags netlib -bench . ./bench    # and against OpenBLAS
//
// The output is in benchstat's format; compare implementations with -col /impl.
// Command compare prints tables of ratios, with the help of command worker, and
// command adaptive reruns a paper's experiments. Command estimators plots the estimators' errors.
package bench
