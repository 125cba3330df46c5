package output

import (
	"bufio"
	"slices"
	"strconv"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/spd"
)

// CreateCSV starts a table with its header. The writer keeps its first error until it is flushed.
func (s *Set) CreateCSV(path, header string, inputs []*files.Input) (*bufio.Writer, error) {
	w, err := s.Create(path, inputs)
	if err != nil {
		return nil, exit.Failed(err)
	}
	buffered := bufio.NewWriterSize(w, 1<<16)
	_, err = buffered.WriteString(header + "\n")
	return buffered, err
}

// StatusName is a status as a report spells it.
func StatusName(status spd.Status) string {
	if status == input.Skipped {
		return "skipped"
	}
	return status.String()
}

// report writes --report: a row for each item.
type report struct {
	out *bufio.Writer
	// labels has one for each item of the batch, or is nil.
	labels []string
}

func newReport(set *Set, path string, operands *input.Operands, hasLambda bool) (r *report, err error) {
	r = &report{labels: operands.ItemLabels()}
	header := "index,status,iterations,objective,residual"
	if hasLambda {
		header += ",lambda"
	}
	if r.labels != nil {
		header += ",label"
	}
	r.out, err = set.CreateCSV(path, header, operands.Files())
	return r, err
}

// write adds the rows of count items, from the index first on.
func (r *report) write(first, count int, result *batch.Result) {
	var row []byte
	for k := range count {
		status := spd.OK
		if len(result.Status) > 0 {
			status = result.Status[k]
		}
		row = strconv.AppendInt(row[:0], int64(first+k), 10)
		row = appendText(row, StatusName(status))
		if result.Iterations == nil {
			row = append(row, ",0,,"...)
		} else {
			row = appendCount(row, result.Iterations[k])
			row = appendNumbers(row, result.Objective[k], result.Residual[k])
		}
		if len(result.Lambda) > 0 {
			row = appendNumbers(row, result.Lambda[k])
		}
		if r.labels != nil {
			row = appendText(row, table.Cell(r.labels[first+k]))
		}
		row = append(row, '\n')
		_, _ = r.out.Write(row) // Flush reports errors.
	}
}

// trace writes --trace: a row for each iterate.
type trace struct{ out *bufio.Writer }

func newTrace(set *Set, path string, operands *input.Operands) (*trace, error) {
	out, err := set.CreateCSV(path, "index,iteration,objective,residual,step", operands.Files())
	return &trace{out}, err
}

func (t *trace) write(iterates []batch.Iterate) {
	slices.SortStableFunc(iterates, func(a, b batch.Iterate) int { return a.Item - b.Item })
	var row []byte
	for _, iterate := range iterates {
		row = strconv.AppendInt(row[:0], int64(iterate.Item), 10)
		row = appendCount(row, iterate.Iteration)
		row = appendNumbers(row, iterate.Objective, iterate.Residual, iterate.Step)
		row = append(row, '\n')
		_, _ = t.out.Write(row) // Flush reports errors.
	}
}

// Each of these adds cells to a row that has one already.

func appendText(row []byte, text string) []byte { return append(append(row, ','), text...) }

func appendCount(row []byte, count int) []byte {
	return strconv.AppendInt(append(row, ','), int64(count), 10)
}

func appendNumbers(row []byte, numbers ...float64) []byte {
	for _, x := range numbers {
		row = strconv.AppendFloat(append(row, ','), x, 'g', -1, 64)
	}
	return row
}
