// Package files opens a file of any supported format as an [Input]: an array that is read as float64s in
// row-major order. It also has the views that package input applies to one, such as moved axes, unpacked
// tensors and stacks. It knows nothing of commands or of what an array's axes mean.
//
// To read a new file format, put its parser in a package of its own beside this one, as matlab and nifti
// are. Then write a read method in a file here, like the one in matlab.go, and list it in formats, in
// formats.go. A format that is only refused, with advice, goes in foreign.go or recordings.go.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
)

// Input is an open array. Its errors name it.
type Input struct {
	// Name is the argument that it was opened by.
	Name, Dtype string
	// Variable is the name of the array in a MATLAB file, and otherwise empty.
	Variable string
	// Table is nil unless the input is text.
	Table *table.Table
	// Volume is nil unless the input is a NIfTI image, or a stack with one.
	Volume *nifti.Header

	// Field says whether it is read as complex numbers.
	Field geom.Field

	// source gives both parts of a complex element, and its offsets count elements.
	source batch.Source
	dims   []int
	info   fs.FileInfo
	// stream says that the source cannot go back.
	stream bool
	// joined says that the source is made of inputs, which name themselves in errors.
	joined  bool
	closers []io.Closer
}

// Open opens a path, PATH:NAME for a member of a file, or "-" for standard input. The format is told
// by the contents. The options apply if it is a table.
func Open(name string, options table.Options) (*Input, error) {
	in, file := &Input{Name: name}, os.Stdin
	path, member := splitMember(name)
	var err error
	if path != "-" {
		file, err = os.Open(path)
		if err != nil {
			return nil, err
		}
		in.closers = append(in.closers, file)
	}
	in.info, err = file.Stat()
	if err == nil {
		err = in.read(file, member, options)
	}
	if err != nil {
		in.Close()
		return nil, in.withName(err)
	}
	in.dims = in.source.Shape()
	return in, nil
}

// Stem returns the name that a default output is made from.
func Stem(name string) string {
	path, _ := splitMember(name)
	if path == "-" {
		return "stdin"
	}
	base := strings.TrimSuffix(filepath.Base(path), ".gz")
	return strings.TrimSuffix(base, filepath.Ext(base))
}

// withName puts the input's name before an error.
func (in *Input) withName(err error) error {
	if err == nil || in.joined {
		return err
	}
	if in.Name == "-" {
		return fmt.Errorf("standard input: %w", err)
	}
	return fmt.Errorf("%s: %w", in.Name, err)
}

// seekable returns the file and its size, or those of a copy if it is a stream.
func (in *Input) seekable(c contents) (*os.File, int64, error) {
	if !in.stream {
		return c.file, in.info.Size(), nil
	}
	scratch, err := in.scratch()
	if err != nil {
		return nil, 0, err
	}
	size, err := io.Copy(scratch, c.Reader)
	return scratch, size, err
}

// scratch returns a temporary file that goes when the input is closed.
func (in *Input) scratch() (*os.File, error) {
	scratch, err := raw.NewScratch()
	if err != nil {
		return nil, err
	}
	in.closers = append(in.closers, scratch)
	return scratch.File, nil
}

// Shape implements batch.Source.
func (in *Input) Shape() []int { return in.dims }

// ReadValues implements batch.Source. A complex element takes two places in dst.
func (in *Input) ReadValues(dst []float64, offset int) error {
	return in.withName(in.source.ReadValues(dst, offset))
}

// Flatten makes a list of a table that has one row or one column.
func (in *Input) Flatten() {
	if t := in.Table; t != nil && min(t.Rows, t.Cols) == 1 {
		in.dims = []int{t.Rows * t.Cols}
	}
}

// IsSingle reports whether the numbers were stored in single precision, or less.
func (in *Input) IsSingle() bool {
	return in.Dtype == "float32" || in.Dtype == "float16" || in.Dtype == "complex64"
}

// IsFile reports whether the input is read from the described file.
func (in *Input) IsFile(info fs.FileInfo) bool { return os.SameFile(info, in.info) }

// Close releases the input's files.
func (in *Input) Close() {
	for _, c := range in.closers {
		_ = c.Close() // They were only read, or are temporary.
	}
}

// Exists reports whether a name is worth giving to Open.
func Exists(name string) bool {
	path, _ := splitMember(name)
	_, err := os.Stat(path)
	return path == "-" || !errors.Is(err, fs.ErrNotExist)
}
