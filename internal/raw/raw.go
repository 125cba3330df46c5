// Package raw is what touches memory and the system directly: views of numbers as bytes or as
// complex numbers, temporary files, and a test for whether an allocation would succeed.
package raw

import (
	"os"
	"unsafe"
)

// Bytes returns the memory of values.
func Bytes(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// Floats returns the real and the imaginary part of each value in turn, in their own memory.
func Floats(values []complex128) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(values))), 2*len(values))
}

// Complexes undoes Floats.
func Complexes(parts []float64) []complex128 {
	if len(parts) < 2 {
		return []complex128{}
	}
	return unsafe.Slice((*complex128)(unsafe.Pointer(&parts[0])), len(parts)/2)
}

// Scratch is a temporary file. Where the system allows, it has no name, so that
// not even a killed process leaves it behind.
type Scratch struct {
	*os.File
	named bool
}

// NewScratch creates one in the system's temporary folder.
func NewScratch() (*Scratch, error) {
	file, err := os.CreateTemp("", "spdopt-*")
	if err != nil {
		return nil, err
	}
	removeErr := os.Remove(file.Name())
	return &Scratch{File: file, named: removeErr != nil}, nil
}

// Close closes and removes the file.
func (s *Scratch) Close() error {
	err := s.File.Close()
	if s.named {
		return os.Remove(s.Name())
	}
	return err
}
