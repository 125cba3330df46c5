package npy_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/spdopt/spdopt/npy"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Write a whole array, and read it back.
func Example() {
	folder, err := os.MkdirTemp("", "npy")
	check(err)
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "a.npy")

	check(npy.WriteFile(path, []float64{1, 2, 3, 4, 5, 6}, []int{2, 3}))
	values, shape, err := npy.ReadFile(path)
	check(err)
	fmt.Println(shape, values)
	// Output: [2 3] [1 2 3 4 5 6]
}

// Write an array row by row, and read only its second row.
func Example_inParts() {
	var file bytes.Buffer
	writer, err := npy.NewWriter(&file, []int{2, 3}, "float32")
	check(err)
	check(writer.WriteValues([]float64{1, 2, 3}))
	check(writer.WriteValues([]float64{4, 5, 6}))
	check(writer.Close())

	reader, err := npy.NewReader(&file)
	check(err)
	row := make([]float64, 3)
	check(reader.ReadValues(row, 3))
	fmt.Println(reader.Dtype(), row)
	// Output: float32 [4 5 6]
}

// Tell a bad file from a failure to read it.
func ExampleNewReader() {
	_, err := npy.NewReader(strings.NewReader("a,b\n1,2\n"))
	fmt.Println(errors.Is(err, npy.ErrFormat), err)
	// Output: true not a .npy file
}
