// Package files opens the inputs of the command line, whatever their format.
package files

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/matlab"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/npy"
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

// Open opens a path, PATH.npz:NAME, or "-" for standard input. The format is told by
// the contents.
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
		return nil, in.blame(err)
	}
	in.dims = in.source.Shape()
	return in, nil
}

func splitMember(name string) (path, member string) {
	if _, err := os.Stat(name); err != nil {
		for _, suffix := range []string{".npz:", ".npz.gz:", ".mat:", ".mat.gz:", ".xlsx:", ".xlsm:"} {
			if k := max(strings.Index(name, suffix), strings.Index(name, strings.ToUpper(suffix))); k >= 0 {
				return name[:k+len(suffix)-1], name[k+len(suffix):]
			}
		}
	}
	return name, ""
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

func (in *Input) blame(err error) error {
	if err == nil || in.joined {
		return err
	}
	if in.Name == "-" {
		return fmt.Errorf("standard input: %w", err)
	}
	return fmt.Errorf("%s: %w", in.Name, err)
}

func (in *Input) read(file *os.File, member string, options table.Options) error {
	if in.info.IsDir() {
		return errors.New("this is a folder; name a file in it")
	}
	contents := bufio.NewReader(file)
	in.stream = !in.info.Mode().IsRegular() || file == os.Stdin
	magic, _ := contents.Peek(2)
	gzipped := string(magic) == "\x1f\x8b"
	if gzipped {
		unzipped, err := gzip.NewReader(contents)
		if err != nil {
			return fmt.Errorf("the gzip file is damaged: %w", err)
		}
		contents, in.stream = bufio.NewReader(unzipped), true
		in.closers = append(in.closers, unzipped)
	}
	start, err := contents.Peek(512)
	switch {
	case len(start) == 0 && err == io.EOF:
		return errors.New("the file is empty")
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("PK\x05\x06")):
		return in.readArchive(file, contents, member, options)
	case matlab.Detect(start):
		return in.readMatlab(file, contents, member)
	case member != "":
		return errors.New("the file is not a .npz archive or a MATLAB file")
	case nifti.Is(start):
		return in.readVolume(file, contents)
	case bytes.HasPrefix(start, []byte("\x93NUM")) && in.stream:
		return in.useStream(contents, gzipped)
	case bytes.HasPrefix(start, []byte("\x93NUM")):
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		return in.use(npy.NewReader(file))
	}
	if err := recognise(start); err != nil {
		return err
	}
	return in.readTable(contents, options)
}

func (in *Input) use(r *npy.Reader, err error) error {
	if err != nil {
		return err
	}
	in.source, in.Dtype = r, r.Dtype()
	if r.IsComplex() {
		in.source, in.Field = complexReader{r}, geom.Complex
	}
	return nil
}

// seekable returns the file and its size, or those of a copy if it is a stream.
func (in *Input) seekable(file *os.File, contents io.Reader) (*os.File, int64, error) {
	if !in.stream {
		return file, in.info.Size(), nil
	}
	scratch, err := in.scratch()
	if err != nil {
		return nil, 0, err
	}
	size, err := io.Copy(scratch, contents)
	return scratch, size, err
}

func (in *Input) readArchive(file *os.File, contents io.Reader, member string, options table.Options) error {
	file, size, err := in.seekable(file, contents)
	if err != nil {
		return err
	}
	if isWorkbook(file, size) {
		return in.readWorkbook(file, size, member, options)
	}
	archive, err := npy.NewArchive(file, size)
	if err != nil {
		return err
	}
	switch names := archive.Names(); {
	case len(names) == 0:
		return in.readZippedTable(file, size, options)
	case member == "" && len(names) == 1:
		member = names[0]
	case !slices.Contains(names, member):
		return exit.WrongCall(fmt.Errorf("choose one of its arrays, as FILE.npz:NAME: %.60q", names[:min(len(names), 100)]))
	}
	in.stream = true
	return in.use(archive.Open(member))
}

func (in *Input) scratch() (*os.File, error) {
	scratch, err := raw.NewScratch()
	if err != nil {
		return nil, err
	}
	in.closers = append(in.closers, scratch)
	return scratch.File, nil
}

func (in *Input) readTable(contents io.Reader, options table.Options) error {
	tooLarge := fmt.Errorf("a table may have up to %d bytes: convert it to .npy, which is streamed", table.MaxBytes)
	if !in.stream && in.info.Size() > table.MaxBytes {
		return tooLarge
	}
	size := in.info.Size()
	if in.stream {
		size = 0
	}
	data, err := readAll(io.LimitReader(contents, table.MaxBytes+1), size)
	switch {
	case err != nil:
		return fmt.Errorf("the file is truncated or damaged: %w", err)
	case len(data) > table.MaxBytes:
		return tooLarge
	}
	in.Table, err = table.Parse(data, options)
	if errors.As(err, new(table.OptionError)) {
		return exit.WrongCall(err)
	}
	if err != nil {
		return err
	}
	in.source, in.Dtype, in.stream = tableSource{in.Table}, "text", false
	return nil
}

// readAll makes no second copy if the size is known.
func readAll(r io.Reader, size int64) ([]byte, error) {
	if size == 0 {
		return io.ReadAll(r)
	}
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := data.ReadFrom(r)
	return data.Bytes(), err
}

type tableSource struct{ *table.Table }

func (t tableSource) ReadValues(dst []float64, offset int) error {
	copy(dst, t.Values[offset:])
	return nil
}

// Shape implements batch.Source.
func (in *Input) Shape() []int { return in.dims }

// ReadValues implements batch.Source. A complex element takes two places in dst.
func (in *Input) ReadValues(dst []float64, offset int) error {
	return in.blame(in.source.ReadValues(dst, offset))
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
