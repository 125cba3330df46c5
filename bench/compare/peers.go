package main

import (
	"cmp"
	"fmt"
	"os/exec"
	"strconv"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

const python = ".venv/bin/python"

// openBLASCore returns the family of kernels that OpenBLAS must use against a backend, or "" for its own choice.
func openBLASCore(backend kernel.Backend) string {
	if backend == kernel.AVX2 && fastest == kernel.AVX512 {
		return "Haswell"
	}
	return ""
}

// restrictedTo keeps a command's OpenBLAS and NumPy from instructions that the backend lacks.
func restrictedTo(backend kernel.Backend, cmd *exec.Cmd) *exec.Cmd {
	kernels := openBLASCore(backend)
	if kernels != "" {
		cmd.Env = append(cmd.Env, "OPENBLAS_CORETYPE="+kernels, "NPY_DISABLE_CPU_FEATURES=X86_V4 AVX512_ICL AVX512_SPR")
	}
	return cmd
}

// startNumPy also returns what it runs on.
func startNumPy(backend kernel.Backend) (p *process, description string) {
	const script = "bench/compare/numpy_peer.py"
	text, err := restrictedTo(backend, onOneCore(python, script, "--describe")).Output()
	if err != nil {
		fatalf("%s: %v; make .venv/ready installs what it needs", script, err)
	}
	return start(restrictedTo(backend, onOneCore(python, script))), string(text)
}

const long = "long"

// longLength is capped because SciPy needs a call for each pair.
func longLength(n int) int { return min(workload.Long(n), 4096) }

// batchOf returns the operands of a log or a distance, or nil if a long batch is shorter.
func batchOf(operation, length string, n int) (arrays []spd.Array, count int) {
	count, err := strconv.Atoi(length)
	switch {
	case length == long:
		count = longLength(n)
	case err != nil || count < 1:
		fatalf("a batch length is a positive number or %s, not %q", long, length)
	case count > longLength(n):
		return nil, 0
	}
	arrays = append(arrays, workload.First(count, longBatch(1, n)))
	if operation == "distance" {
		arrays = append(arrays, workload.First(count, longBatch(2, n)))
	}
	return arrays, count
}

var longBatches = map[[2]int]spd.Array{}

func longBatch(seed, n int) spd.Array {
	key := [2]int{seed, n}
	if _, made := longBatches[key]; !made {
		longBatches[key] = workload.Covariances(seed, longLength(n), n)
	}
	return longBatches[key]
}

// measurement has our times and the peers' on one batch.
type measurement struct {
	operation, length string
	// n is zero for a recording.
	n, items           int
	ours, numpy, cLoop laps
}

func againstPeers() {
	for k, backend := range backends() {
		all := peerTables(backend)
		if k == 0 {
			drawSpeed(backend, all)
		}
	}
}

func peerTables(backend kernel.Backend) (all []measurement) {
	ours := start(onOneCore(ourWorker()))
	loop := startChild(backend)
	numpy, description := startNumPy(backend)
	defer ours.stop()
	defer loop.stop()
	defer numpy.stop()
	measure := func(m measurement, arrays []spd.Array) measurement {
		files := save(arrays...)
		j, inC := job.Job{Operation: m.operation, Backend: backend}, job.Job{Operation: m.operation, Backend: kernel.Netlib}
		times := takeTurns(fmt.Sprint(m.operation, arrays[0].Shape), sameAnswer,
			ours.take(j, files), numpy.take(j, files), loop.take(inC, files))
		m.ours, m.numpy, m.cLoop = times[0], times[1], times[2]
		return m
	}

	ns := orders(2, 3, 8, 16, 31, 32, 40, 48, 64, 128, 256, 257, 400, 1000)
	recorded := recordedSamples(eeg...)
	columns := append(each(ns, strconv.Itoa), each(recorded, sample.String)...)
	var names []string
	var rows [][]measurement
	for _, operation := range among("log", "distance") {
		for _, length := range chosen(*lengthList, "1", "5", "9", long) {
			row := each(ns, func(n int) measurement {
				arrays, items := batchOf(operation, length, n)
				if items == 0 {
					return measurement{}
				}
				return measure(measurement{operation: operation, length: length, n: n, items: items}, arrays)
			})
			row = append(row, each(recorded, func(s sample) measurement {
				arrays, items := operands(operation, s.inputs())
				if count, err := strconv.Atoi(length); err == nil {
					items = min(count, items)
				}
				arrays = each(arrays, func(a spd.Array) spd.Array { return workload.First(items, a) })
				return measure(measurement{operation: operation, length: length, items: items}, arrays)
			})...)
			names = append(names, operation+", "+length)
			rows = append(rows, row)
			all = append(all, row...)
		}
	}

	printTable := func(title string, cell func(measurement) string) {
		printHeader(fmt.Sprintf("%s, %s, n =", backend, title), columns...)
		for k, row := range rows {
			printCells(names[k], row, func(m measurement) string {
				if m.items == 0 {
					return ""
				}
				return cell(m)
			})
		}
	}
	printTable("times faster than "+description, func(m measurement) string { return figure(m.numpy.over(m.ours)) })
	loopKernels := cmp.Or(openBLASCore(backend), dense.NetlibCore)
	printTable("times faster than a C loop on "+loopKernels,
		func(m measurement) string { return figure(m.cLoop.over(m.ours)) })
	printTable("µs for an item", func(m measurement) string { return figure(1e6 * m.ours.median() / float64(m.items)) })
	return all
}

func eigenAgainstNumPy() {
	ns := orders(128, 256, 257, 400, 1000)
	for _, backend := range backends() {
		ours := startChild(backend)
		numpy, description := startNumPy(backend)
		printHeader(fmt.Sprintf("%s, times faster than %s, n =", backend, description), ns...)
		for _, length := range chosen(*lengthList, "1") {
			printCells("eigendecomposition, "+length, ns, func(n int) string {
				arrays, items := batchOf("eigen", length, n)
				if items == 0 {
					return ""
				}
				j := job.Job{Operation: "eigen", Backend: backend}
				files := save(arrays...)
				times := takeTurns(fmt.Sprint("eigenvalues at ", n), 1e-12, ours.take(j, files), numpy.take(j, files))
				return speedup(times[0], times[1], items)
			})
		}
		ours.stop()
		numpy.stop()
	}
}

func covarianceAgainstNumPy() {
	recordings := present(eeg...)
	if len(recordings) == 0 {
		return
	}
	ours := start(onOneCore(ourWorker()))
	defer ours.stop()
	for _, backend := range backends() {
		numpy, description := startNumPy(backend)
		printHeader(fmt.Sprintf("%s, times faster than %s", backend, description), recordings...)
		printCells("sample covariances", recordings, func(r recording) string {
			signals := r.read()
			j := job.Job{Operation: "covariance", Backend: backend}
			files := save(signals)
			times := takeTurns(fmt.Sprint("covariances of ", r), 1e-12, ours.take(j, files), numpy.take(j, files))
			return speedup(times[0], times[1], signals.Shape[0])
		})
		numpy.stop()
	}
}

func aloneAgainstGonum() {
	ours := start(onOneCore(ourWorker()))
	gonum := startChild(fastest)
	defer ours.stop()
	defer gonum.stop()
	samples := randomSamples(func(int) int { return 1 }, 2, 3, 4, 8, 16, 32, 64, 256)
	for _, backend := range backends() {
		printHeader(fmt.Sprintf("%s, one matrix, times faster than gonum's LAPACK, n =", backend), samples...)
		for _, operation := range among(workload.Operations...) {
			printCells(operation, samples, func(s sample) string {
				in := s.inputs()
				files := save(in.X, in.Y, in.V)
				times := takeTurns(fmt.Sprint(operation, " at ", s), sameAnswer,
					ours.take(job.Job{Operation: operation, Backend: backend}, files),
					gonum.take(job.Job{Operation: operation, Backend: kernel.Gonum}, files))
				return speedup(times[0], times[1], 1)
			})
		}
	}
}
