package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/term"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/matlab"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/spd"
)

// results writes a job's outputs. The buffered ones keep their first error for finish.
type results struct {
	values interface {
		WriteValues(values []float64) error
		Close() error
	}
	dims     []int
	itemSize int            // in float64s
	stored   string         // the output's dtype
	narrow   bool           // float32 or complex64
	packAs   *files.Packing // nil unless the items are packed

	report, trace *bufio.Writer
	labels        []string // nil unless the report has them
	plot          *convergence
	line          []byte
	// only is the result, if that is one number.
	only *float64
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func (j *job) create(path string) (io.Writer, error) {
	w, err := j.outputs.Create(path, j.sources())
	return w, exit.Failed(err)
}

// createCSV returns nil for an empty path.
func (j *job) createCSV(path, header string) (*bufio.Writer, error) {
	if path == "" {
		return nil, nil
	}
	w, err := j.create(path)
	if err != nil {
		return nil, err
	}
	buffered := bufio.NewWriterSize(w, 1<<16)
	_, err = buffered.WriteString(header + "\n")
	return buffered, err
}

func (j *job) createResults() (r *results, err error) {
	item := j.plan.Item
	isMatrix := len(item) == 2 && !j.Pairs
	r = &results{stored: j.dtype, narrow: j.dtype == "float32"}
	isComplex := j.plan.Empty.X.Complex
	if isComplex {
		r.stored = map[bool]string{false: "complex128", true: "complex64"}[r.narrow]
	}
	if isMatrix && j.packing != nil {
		r.packAs, item = j.packing, []int{6}
	}
	r.dims, r.itemSize = slices.Concat(j.plan.Batch, item), shape.Size(item)*geom.Field(isComplex).Parts()
	j.outputPath = cmp.Or(j.outputPath, files.Stem(j.inputs[0].Name)+".spdopt.npy")
	delimiter := map[string]rune{".csv": ',', ".tsv": '\t'}[extension(j.outputPath)]
	columns, fitsTable := tableColumns(r.dims, len(item))

	switch {
	case j.dtype != "float64" && !r.narrow:
		return nil, fmt.Errorf("unknown --dtype %q: choose float64 or float32", j.dtype)
	case isComplex && (delimiter != 0 || isVolumePath(j.outputPath)):
		return nil, fmt.Errorf("the result is complex, and %s can hold only real numbers: write .npy or .mat", j.outputPath)
	case isVolumePath(j.outputPath):
	case slices.Contains([]string{".npz", ".gz", ".xlsx"}, extension(j.outputPath)):
		return nil, fmt.Errorf("cannot write %s files: the output is .npy, .mat, .nii, .nii.gz, .csv or .tsv", extension(j.outputPath))
	case delimiter != 0 && !fitsTable:
		return nil, fmt.Errorf("a table holds a single matrix or a list, but the result's shape is %s: write .npy", shape.String(r.dims))
	case j.outputPath == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return nil, errors.New("-o - would write binary data to the terminal: redirect it, or name a file")
	case j.plotPath != "" && extension(j.plotPath) != ".png" && extension(j.plotPath) != ".svg":
		return nil, errors.New("--plot writes a .png or a .svg file")
	}

	header := "index,status,iterations,objective,residual"
	if j.Problem.AutoLambda {
		header += ",lambda"
	}
	r.labels = j.itemLabels()
	if r.labels != nil {
		header += ",label"
	}
	r.report, err = j.createCSV(j.reportPath, header)
	if err != nil {
		return nil, err
	}
	r.trace, err = j.createCSV(j.tracePath, "index,iteration,objective,residual,step")
	if err != nil {
		return nil, err
	}
	if j.plotPath != "" {
		r.plot = newConvergence(&j.plan.Empty, extension(j.plotPath)[1:])
		r.plot.out, err = j.create(j.plotPath)
		if err != nil {
			return nil, err
		}
	}
	out, err := j.create(j.outputPath)
	if err != nil {
		return nil, err
	}
	if extension(j.outputPath) == ".mat" {
		w, err := matlab.NewWriter(out, r.dims, r.stored, j.leadingAxes(item))
		if err == nil {
			r.values, r.dims = w, w.Shape()
		}
		return r, err
	}
	if isVolumePath(j.outputPath) {
		return r, j.startVolume(r, out)
	}
	if delimiter == 0 {
		j.warnOfExtension(fitsTable && !isComplex)
		w, err := npy.NewWriter(out, r.dims, r.stored)
		r.values = w
		if isComplex {
			r.values = complexWriter{w}
		}
		return r, exit.Failed(err)
	}
	var names []string
	if isMatrix && r.packAs == nil {
		names = j.channelNames()
	}
	r.values = table.NewWriter(out, delimiter, columns, map[bool]int{false: 64, true: 32}[r.narrow], names)
	return r, nil
}

// complexWriter writes a complex .npy array from its elements' parts.
type complexWriter struct{ *npy.Writer }

func (w complexWriter) WriteValues(parts []float64) error {
	return w.WriteComplex(raw.Complexes(parts))
}

// misleading lists extensions that promise something other than a .npy file.
var misleading = strings.Fields(".txt .text .dat .asc .tab .json .xls .ods .h5 .hdf5 .parquet .pkl .pt .rds .zip .png .svg .pdf")

func (j *job) warnOfExtension(fitsTable bool) {
	if !slices.Contains(misleading, extension(j.outputPath)) {
		return
	}
	j.warnings.Note(func(call.Voice) string {
		return j.outputPath + " is a binary .npy file, whatever its name: end the name in .npy" + map[bool]string{true: ", or in .csv or .tsv for text"}[fitsTable]
	})
}

// channelNames is the first input's header, if that names its channels.
func (j *job) channelNames() []string {
	if t := j.inputs[0].Table; t != nil && len(t.Names) == j.plan.N && j.Sampling.Layout != spd.ChannelsFirst {
		return t.Names
	}
	return nil
}

// tableColumns reports whether an array can be written as a table, and how wide.
func tableColumns(dims []int, itemAxes int) (columns int, fits bool) {
	for len(dims) > 2 && dims[0] == 1 {
		dims = dims[1:]
	}
	if len(dims) == 2 {
		return dims[1], true
	}
	return 1, len(dims) < 2 || itemAxes == 0
}

// writeValues appends whole items. It may overwrite them.
func (r *results) writeValues(values []float64) error {
	if len(values) == 1 && shape.Size(r.dims) == 1 {
		r.only = new(values[0])
	}
	if r.packAs != nil {
		values = r.packAs.Pack(values)
	}
	for from := 0; r.narrow && from < len(values); from += r.itemSize {
		largest := 0.0
		for _, x := range values[from:][:r.itemSize] {
			x = math.Abs(x)
			if x > largest {
				largest = x
			}
		}
		if largest > math.MaxFloat32 || largest > 0 && largest < 0x1p-126 {
			return fmt.Errorf("a result of size %.2g is outside the range of float32: leave out --dtype", largest)
		}
	}
	return r.values.WriteValues(values)
}

func (r *results) writeReport(first, count int, result *batch.Result) {
	for k := 0; r.report != nil && k < count; k++ {
		status := spd.OK
		if len(result.Status) > 0 {
			status = result.Status[k]
		}
		r.line = append(append(strconv.AppendInt(r.line[:0], int64(first+k), 10), ','), statusName(status)...)
		if result.Iterations == nil {
			r.line = append(r.line, ",0,,"...)
		} else {
			r.line = appendNumbers(r.line, result.Iterations[k], result.Objective[k], result.Residual[k])
		}
		if len(result.Lambda) > 0 {
			r.line = strconv.AppendFloat(append(r.line, ','), result.Lambda[k], 'g', -1, 64)
		}
		if r.labels != nil {
			r.line = append(append(r.line, ','), table.Cell(r.labels[first+k])...)
		}
		r.endLine(r.report)
	}
}

func (r *results) writeTrace(lines []batch.Iterate) {
	for _, line := range lines {
		r.line = appendNumbers(strconv.AppendInt(r.line[:0], int64(line.Item), 10), line.Iteration, line.Objective, line.Residual, line.Step)
		r.endLine(r.trace)
	}
}

func (r *results) endLine(w *bufio.Writer) {
	r.line = append(r.line, '\n')
	_, _ = w.Write(r.line)
}

func appendNumbers(line []byte, count int, numbers ...float64) []byte {
	line = strconv.AppendInt(append(line, ','), int64(count), 10)
	for _, x := range numbers {
		line = strconv.AppendFloat(append(line, ','), x, 'g', -1, 64)
	}
	return line
}

func (r *results) finish() error {
	for _, w := range []*bufio.Writer{r.report, r.trace} {
		if w != nil {
			if err := w.Flush(); err != nil {
				return err
			}
		}
	}
	if r.plot != nil {
		if err := r.plot.draw(); err != nil {
			return err
		}
	}
	return r.values.Close()
}
