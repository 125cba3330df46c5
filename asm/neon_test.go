package main

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func neonAssembly(t *testing.T) string {
	text, err := os.ReadFile("../kernel/neon_arm64.s")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryWordIsWhatLLVMMakesOfItsComment(t *testing.T) {
	assembler, err := exec.LookPath("llvm-mc-19")
	if err != nil {
		assembler, err = exec.LookPath("llvm-mc")
		if err != nil {
			t.Skip("needs llvm-mc")
		}
	}
	assembly := neonAssembly(t)
	words := regexp.MustCompile(`(?m)^\tWORD \$0x(\w{8}) // (.+)$`).FindAllStringSubmatch(assembly, -1)
	if len(words) == 0 || len(words) != strings.Count(assembly, "WORD") {
		t.Fatalf("%d of %d words have a comment", len(words), strings.Count(assembly, "WORD"))
	}
	var source strings.Builder
	for _, word := range words {
		fmt.Fprintln(&source, word[2])
	}
	cmd := exec.Command(assembler, "-triple=aarch64", "-show-encoding")
	cmd.Stdin = strings.NewReader(source.String())
	cmd.Stderr = os.Stderr
	listing, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	encodings := regexp.MustCompile(`encoding: \[0x(..),0x(..),0x(..),0x(..)\]`).FindAllStringSubmatch(string(listing), -1)
	if len(encodings) != len(words) {
		t.Fatalf("%d encodings of %d words", len(encodings), len(words))
	}
	for k, word := range words {
		bytes, err := hex.DecodeString(strings.Join(encodings[k][1:], ""))
		if want := fmt.Sprintf("%08x", binary.LittleEndian.Uint32(bytes)); err != nil || word[1] != want {
			t.Fatalf("%s is %s, and should be %s", word[2], word[1], want)
		}
	}
}

func TestNEONLeavesReservedRegistersAlone(t *testing.T) {
	if used := regexp.MustCompile(`.*\b[Rx](1[678]|2[6-9]|3[01])\b.*`).FindString(neonAssembly(t)); used != "" {
		t.Error(used)
	}
}
