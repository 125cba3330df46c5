// Command asm generates the vector routines of package kernel.
//
// Each algorithm is written once against machine, the vocabulary of vector and
// integer operations. An instruction set supplies the words in isa.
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
	for _, describe := range []func(*machine){
		signals, weighing,
		transposes, elementwise, reductions, triangles, products, cholesky, solves,
		tridiagonalize, restore, hermitians, spectra, ruleChoices, poles, taylor, closedForms, reflections, qlSteps, rotations, jacobi, single,
	} {
		describe(m)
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
