// Command asm generates the assembly of package kernel, for AVX-512, AVX2 and NEON. Run it as "go run -C asm ."
// from the repository's root.
//
// Each algorithm is written once, as calls of the vector and integer operations of a machine. A call emits
// instructions and computes nothing, so a Go loop here is unrolled in the output, while machine.repeat and
// machine.while emit loops. A panel is one matrix for each lane of a vector.
//
// The files are of three kinds:
//
//   - Kernels, a file for each family, such as cholesky.go and ql.go. Those named single_*.go work on one large
//     matrix, and most others on panels. A new kernel goes in such a file, and is listed in kernelFamilies.
//     Package kernel has its portable twin and the Go code that calls it.
//   - The operations that kernels are written in: machine.go, integer.go, address.go and arithmetic.go.
//   - Instruction sets, which implement the interface in isa.go: avx512.go and avx2.go on x86*.go, and neon*.go on
//     arm64.go. A new one is listed in instructionSets.
package main

import (
	"flag"
	"fmt"
	"go/format"
	"log"
	"os"
	"path/filepath"
)

const tilePackage = "github.com/spdopt/spdopt/internal/tile"

// instructionSets lists what is generated, by architecture.
var instructionSets = []func(*machine){useAVX512, useAVX512Narrow, useAVX2, useNEON}

// kernelFamilies lists the functions that emit routines, in the order of the output.
var kernelFamilies = []func(*machine){
	signals, series, weighing, sweeps,
	transposes, elementwise, reductions, triangles, products, cholesky, solves,
	tridiagonalize, restore, hermitians, spectra, ruleChoices, poles, taylor,
	closedForms, reflections, qlSteps, rotations, scaledRotations, bandForms, jacobi, single,
}

func main() {
	dir := flag.String("dir", "../kernel", "folder to write into")
	flag.Parse()
	var machines []*machine
	for _, use := range instructionSets {
		m := &machine{}
		use(m)
		if err := m.generate(*dir); err != nil {
			log.Fatal(err)
		}
		machines = append(machines, m)
	}
	if err := writeGo(filepath.Join(*dir, "routines.go"), declarations(machines)); err != nil {
		log.Fatal(err)
	}
}

// generate writes the assembly of one instruction set, and its Go declarations.
func (m *machine) generate(dir string) error {
	for _, emit := range kernelFamilies {
		emit(m)
	}

	assembly, err := m.assembly()
	if err != nil {
		return fmt.Errorf("%s: %w", m.name, err)
	}
	base := filepath.Join(dir, m.name+"_"+m.architecture())
	if err := os.WriteFile(base+".s", assembly, 0o644); err != nil {
		return err
	}
	return writeGo(base+".go", m.table())
}

func writeGo(path string, source []byte) error {
	formatted, err := format.Source(source)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, formatted, 0o644)
}
