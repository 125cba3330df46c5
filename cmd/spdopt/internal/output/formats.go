package output

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/matlab"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/npy"
)

// array describes a result to the format that stores it.
type array struct {
	path string
	// dims is the whole shape. A format that stores the array in another shape changes it.
	dims []int
	// item is the shape of one item, once it is packed.
	item  []int
	field geom.Field
	// single asks for float32 or complex64.
	single bool
	// pairs says that the array is a table of pairs, whose rows are its items.
	pairs bool
	// order is n if the items are n×n matrices, and otherwise 0.
	order int
	// packing is nil unless those matrices are stored as six components.
	packing *files.Packing
	// operands are what it is computed from. They give it channel names or a geometry.
	operands *input.Operands
}

func newArray(flags Flags, c *call.Call, plan *call.Plan, operands *input.Operands) *array {
	a := &array{
		path: flags.Path, item: plan.Item, field: geom.Field(plan.Empty.X.Complex),
		single: flags.Dtype == "float32", pairs: c.Pairs, operands: operands,
	}
	if len(plan.Item) == 2 && !c.Pairs {
		a.order, a.packing = plan.Item[0], operands.Packing()
	}
	if a.packing != nil {
		a.item = []int{6}
	}
	a.dims = slices.Concat(plan.Batch, a.item)
	return a
}

// dtype is NumPy's name for the stored numbers.
func (a *array) dtype() string {
	switch {
	case a.field == geom.Complex && a.single:
		return "complex64"
	case a.field == geom.Complex:
		return "complex128"
	case a.single:
		return "float32"
	}
	return "float64"
}

// valueWriter stores an array's numbers in row-major order. A complex element is two of them.
type valueWriter interface {
	WriteValues(values []float64) error
	Close() error
}

// format is a kind of file that a result can be written to.
type format struct {
	// suffixes end the names of such files, in lower case.
	suffixes []string
	// realOnly says that it cannot hold complex numbers.
	realOnly bool
	// check, if not nil, refuses an array before any file is created.
	check func(a *array) error
	// start begins the file.
	start func(out io.Writer, a *array, warnings *warn.List) (valueWriter, error)
}

// formats are chosen by the output's name. Any other name gets npyFormat.
var formats = []format{
	{suffixes: []string{".mat"}, start: startMatlab},
	{suffixes: []string{".nii", ".nii.gz"}, realOnly: true, start: startVolume},
	{suffixes: []string{".csv", ".tsv"}, realOnly: true, check: checkTable, start: startTable},
}

var npyFormat = format{check: checkNpy, start: startNpy}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// chooseFormat returns the format that an array's path names, or an error if that cannot hold the array.
func chooseFormat(a *array) (format, error) {
	chosen := npyFormat
	for _, f := range formats {
		for _, suffix := range f.suffixes {
			if strings.HasSuffix(strings.ToLower(a.path), suffix) {
				chosen = f
			}
		}
	}
	if chosen.realOnly && a.field == geom.Complex {
		return chosen, fmt.Errorf("the result is complex, and %s can hold only real numbers: write .npy or .mat", a.path)
	}
	if chosen.check == nil {
		return chosen, nil
	}
	return chosen, chosen.check(a)
}

// A .npy file is refused under the extension of a format that is read but not written, and gets a
// warning under one that promises something else.
var (
	refusedExtensions    = strings.Fields(".npz .gz .xlsx")
	misleadingExtensions = strings.Fields(".txt .text .dat .asc .tab .json .xls .ods .h5 .hdf5 .parquet " +
		".pkl .pt .rds .zip .png .svg .pdf")
)

func checkNpy(a *array) error {
	switch {
	case slices.Contains(refusedExtensions, extension(a.path)):
		return fmt.Errorf("cannot write %s files: the output is .npy, .mat, .nii, .nii.gz, .csv or .tsv",
			extension(a.path))
	case a.path == "-" && console.IsTerminal(os.Stdout):
		return errors.New("-o - would write binary data to the terminal: redirect it, or name a file")
	}
	return nil
}

func startNpy(out io.Writer, a *array, warnings *warn.List) (valueWriter, error) {
	if slices.Contains(misleadingExtensions, extension(a.path)) {
		advice := "end the name in .npy"
		if checkTable(a) == nil && a.field != geom.Complex {
			advice += ", or in .csv or .tsv for text"
		}
		warnings.Add(warn.Other, "%s is a binary .npy file, whatever its name: %s", a.path, advice)
	}
	w, err := npy.NewWriter(out, a.dims, a.dtype())
	if err != nil {
		return nil, exit.Failed(err)
	}
	if a.field == geom.Complex {
		return complexWriter{w}, nil
	}
	return w, nil
}

// complexWriter writes a complex .npy array from its elements' parts.
type complexWriter struct{ *npy.Writer }

func (w complexWriter) WriteValues(parts []float64) error {
	return w.WriteComplex(raw.Complexes(parts))
}

// startMatlab puts an item's axes first under --batch-last, as they are in the inputs.
func startMatlab(out io.Writer, a *array, _ *warn.List) (valueWriter, error) {
	leading := 0
	if a.operands.Flags().BatchLast && !a.pairs {
		leading = len(a.item)
	}
	w, err := matlab.NewWriter(out, a.dims, a.dtype(), leading)
	if err != nil {
		return nil, err
	}
	a.dims = w.Shape()
	return w, nil
}

// tableColumns reports whether an array can be written as a table, and how wide.
func tableColumns(a *array) (columns int, fits bool) {
	dims := a.dims
	for len(dims) > 2 && dims[0] == 1 {
		dims = dims[1:]
	}
	if len(dims) == 2 {
		return dims[1], true
	}
	return 1, len(dims) < 2 || len(a.item) == 0
}

func checkTable(a *array) error {
	_, fits := tableColumns(a)
	if !fits {
		return fmt.Errorf("a table holds a single matrix or a list, but the result's shape is %s: write .npy",
			shape.String(a.dims))
	}
	return nil
}

func startTable(out io.Writer, a *array, _ *warn.List) (valueWriter, error) {
	delimiter, bits := ',', 64
	if extension(a.path) == ".tsv" {
		delimiter = '\t'
	}
	if a.single {
		bits = 32
	}
	var names []string
	if a.order > 0 && a.packing == nil {
		names = a.operands.ChannelNames(a.order)
	}
	columns, _ := tableColumns(a)
	return table.NewWriter(out, delimiter, columns, bits, names), nil
}
