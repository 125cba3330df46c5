// Command asm generates the vector routines of package kernel.
//
// Each algorithm is written once against machine, the vocabulary of vector and
// integer operations. An instruction set supplies the words in isa.
package main

import (
	"bytes"
	"flag"
	"fmt"
	"go/format"
	"log"
	"os"
	"path/filepath"
	"regexp"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
)

const (
	constraint  = "amd64,!purego"
	tilePackage = "github.com/spdopt/spdopt/internal/tile"
)

// upperRegister matches the vector registers that only AVX-512 has. avo hands
// them out silently once more than sixteen values are live.
var upperRegister = regexp.MustCompile(`\b[XY](1[6-9]|2\d|3[01])\b`)

func main() {
	dir := flag.String("dir", "../kernel", "folder to write into")
	flag.Parse()
	var machines []*machine
	for _, use := range []func(*machine){useAVX512, useAVX512Narrow, useAVX2} {
		m := &machine{ctx: build.NewContext(), constants: map[uint64]address{}}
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
	m.ctx.ConstraintExpr(constraint)
	for _, describe := range []func(*machine){
		signals, weighing,
		transposes, elementwise, reductions, triangles, products, cholesky, solves,
		tridiagonalize, restore, spectra, ruleChoices, poles, taylor, closedForms, reflections, qlSteps, rotations, jacobi, single,
	} {
		describe(m)
	}

	file, err := m.ctx.Result()
	if err != nil {
		return err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	config := printer.Config{Name: "asm", Pkg: "kernel"}
	assembly, err := printer.NewGoAsm(config).Print(file)
	if err != nil {
		return err
	}
	if m.registers <= 16 && upperRegister.Match(assembly) {
		return fmt.Errorf("%s: a routine needs more than 16 vector registers", m.name)
	}
	stubs, err := printer.NewStubs(config).Print(file)
	if err != nil {
		return err
	}
	stubs = bytes.Replace(stubs, []byte("package kernel\n"), []byte("package kernel\nimport \""+tilePackage+"\"\n"), 1)
	base := filepath.Join(dir, m.name+"_amd64")
	if err := os.WriteFile(base+".s", assembly, 0o644); err != nil {
		return err
	}
	return writeGo(base+".go", append(stubs, m.table()...))
}

func writeGo(path string, source []byte) error {
	formatted, err := format.Source(source)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, formatted, 0o644)
}
