// Package output writes what a command produces: the result's values, the report, the trace and the
// plot. They appear together or not at all, through a [Set]. A [Tally] counts the statuses for the
// summary and the exit code.
//
// To write a new file format, put its encoder in a package of its own beside this one, as matlab and
// nifti are, and give it an entry in formats, in formats.go.
package output

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
)

// Flags name the outputs. An empty path means no such file, or the default name for Path.
type Flags struct {
	Path, Report, Trace, Plot string
	// Dtype is the type of the values, or of their parts if they are complex.
	Dtype string
}

// Add defines the flags that suit a call.
func (f *Flags) Add(flags *pflag.FlagSet, c *call.Call) {
	if c.Solves {
		flags.StringVar(&f.Trace, "trace", "", "write every iterate's objective, residual and step to `FILE`.csv")
		flags.StringVar(&f.Plot, "plot", "", "draw the convergence in `FILE`.png or .svg")
	}
	flags.StringVarP(&f.Path, "output", "o", "",
		"write `FILE`: .npy, .mat, .nii[.gz], .csv, .tsv or - (default <input's stem>.spdopt.npy)")
	f.Dtype = "float64"
	call.AddChoice(flags, &f.Dtype, "dtype", "the type of the output, or of its complex numbers' parts: %s",
		"float64", "float32")
	AddReportFlag(flags, &f.Report)
}

// AddReportFlag defines --report.
func AddReportFlag(flags *pflag.FlagSet, path *string) {
	flags.StringVar(path, "report", "", "write a row for each item to `FILE`.csv")
}

// Results writes the outputs of a call, item by item.
type Results struct {
	// Tally counts the items that were recorded.
	Tally Tally

	flags  Flags
	array  *array
	values valueWriter
	// scalar is the result, if that is one number.
	scalar *float64

	// Each of these is nil unless its flag was given.
	report *report
	trace  *trace
	plot   *convergence
}

// Create checks that the planned result can be written as the flags ask, and starts its files in set.
func Create(set *Set, flags Flags, c *call.Call, plan *call.Plan, operands *input.Operands,
	warnings *warn.List) (*Results, error) {
	if flags.Dtype != "float64" && flags.Dtype != "float32" {
		return nil, fmt.Errorf("unknown --dtype %q: choose float64 or float32", flags.Dtype)
	}
	flags.Path = cmp.Or(flags.Path, files.Stem(operands.First().Name)+".spdopt.npy")
	r := &Results{flags: flags, array: newArray(flags, c, plan, operands)}
	format, err := chooseFormat(r.array)
	if err != nil {
		return nil, err
	}
	if flags.Plot != "" && extension(flags.Plot) != ".png" && extension(flags.Plot) != ".svg" {
		return nil, errors.New("--plot writes a .png or a .svg file")
	}
	if err := r.createDiagnostics(set, c, plan, operands); err != nil {
		return nil, err
	}
	out, err := set.Create(flags.Path, operands.Files())
	if err != nil {
		return nil, exit.Failed(err)
	}
	r.values, err = format.start(out, r.array, warnings)
	return r, err
}

// createDiagnostics starts the report, the trace and the plot, if they are wanted.
func (r *Results) createDiagnostics(set *Set, c *call.Call, plan *call.Plan, operands *input.Operands) (err error) {
	if r.flags.Report != "" {
		r.report, err = newReport(set, r.flags.Report, operands, c.Problem.AutoLambda)
		if err != nil {
			return err
		}
	}
	if r.flags.Trace != "" {
		r.trace, err = newTrace(set, r.flags.Trace, operands)
		if err != nil {
			return err
		}
	}
	if r.flags.Plot != "" {
		out, err := set.Create(r.flags.Plot, operands.Files())
		if err != nil {
			return exit.Failed(err)
		}
		r.plot = newConvergence(out, extension(r.flags.Plot)[1:], &plan.Empty)
	}
	return nil
}

// WriteValues appends whole items to the result. It may overwrite them.
func (r *Results) WriteValues(values []float64) error {
	a := r.array
	if len(values) == 1 && shape.Size(a.dims) == 1 {
		r.scalar = new(values[0])
	}
	if a.packing != nil {
		values = a.packing.Pack(values)
	}
	if a.single {
		if err := requireSingleRange(values, shape.Size(a.item)*a.field.Parts()); err != nil {
			return err
		}
	}
	return r.values.WriteValues(values)
}

// requireSingleRange refuses an item whose largest value float32 would make infinite or subnormal.
func requireSingleRange(values []float64, itemSize int) error {
	for from := 0; from < len(values); from += itemSize {
		largest := 0.0
		for _, x := range values[from:][:itemSize] {
			if math.Abs(x) > largest { // This passes over NaN, as max would not.
				largest = math.Abs(x)
			}
		}
		if largest > math.MaxFloat32 || largest > 0 && largest < 0x1p-126 {
			return fmt.Errorf("a result of size %.2g is outside the range of float32: leave out --dtype", largest)
		}
	}
	return nil
}

// Record counts the next items, and adds them to the report and the plot. A result without statuses
// has only good items.
func (r *Results) Record(count int, result *batch.Result) {
	if r.report != nil {
		r.report.write(r.Tally.Total, count, result)
	}
	if r.plot != nil {
		r.plot.addCounts(result)
	}
	r.Tally.Add(count, result)
}

// Traces reports whether the iterates are wanted by WriteTrace.
func (r *Results) Traces() bool { return r.trace != nil }

// WriteTrace appends the iterates of the next items to the trace. It sorts them by item.
func (r *Results) WriteTrace(iterates []batch.Iterate) {
	if r.trace != nil {
		r.trace.write(iterates)
	}
}

// Plots reports whether the iterates are wanted by PlotIterate.
func (r *Results) Plots() bool { return r.plot != nil }

// PlotIterate adds an iterate to the plot. It may run while earlier items are written and recorded.
func (r *Results) PlotIterate(iterate batch.Iterate) {
	if r.plot != nil {
		r.plot.addIterate(iterate)
	}
}

// Close completes the files, which the set can then commit.
func (r *Results) Close() error {
	if r.report != nil {
		if err := r.report.out.Flush(); err != nil {
			return err
		}
	}
	if r.trace != nil {
		if err := r.trace.out.Flush(); err != nil {
			return err
		}
	}
	if r.plot != nil {
		if err := r.plot.draw(); err != nil {
			return err
		}
	}
	return r.values.Close()
}

// Scalar returns the result, and whether it is one number.
func (r *Results) Scalar() (value float64, ok bool) {
	if r.scalar == nil {
		return 0, false
	}
	return *r.scalar, true
}

// Describe names the files, and gives the type and shape of the result as it is stored.
func (r *Results) Describe() string {
	text := fmt.Sprintf("%s: %s %s", r.array.path, r.array.dtype(), shape.String(r.array.dims))
	for _, path := range []string{r.flags.Report, r.flags.Trace, r.flags.Plot} {
		if path != "" {
			text += "; " + path
		}
	}
	return text
}
