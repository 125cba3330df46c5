// Package table reads and writes text tables of numbers, such as CSV, as people save them.
//
// Parse detects the encoding, the delimiter, the header and the notation of numbers. It leaves out titles, dates
// and index columns, applies the options, and reports what it left out and what it may have misread. A new dialect
// of text belongs here. A binary format gets a package of its own, and package files chooses among them.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/internal/dates"
	"github.com/spdopt/spdopt/internal/geom"
)

// MaxBytes bounds a table, which is held in memory.
const MaxBytes = 1 << 30

// Table is the numbers of a text, without its titles, header, dates and index.
type Table struct {
	// Values holds the rows one after another.
	Values     []float64
	Rows, Cols int
	// Names is nil unless a header names the columns.
	Names []string
	// Used holds the columns' places in the file, from 0.
	Used []int
	// Groups divides the rows if the options group them, and Labels has their dates if those are wanted.
	Groups []Group
	Labels []string
	// TimeOrders has the order of time in the table, or in each group. It is nil if that is unknown or not wanted.
	TimeOrders []dates.Order
	// Matrix says that the table is square, and symmetric or labelled alike both ways. Under
	// such labels it may be several matrices.
	Matrix bool
	// Notes say what was left out.
	Notes []string
	// Warnings say what is probably not read as it was meant.
	Warnings []string
}

// Parse reads a table. A cell that is not a finite number is an error, unless
// the options let it be a gap, or its row be left out.
// It may overwrite data, and keep it.
func Parse(data []byte, options Options) (*Table, error) {
	defer collectOften(len(data))()
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	d := sniff(text)
	complexCells := findComplex(d)
	l, err := findLayout(d)
	if err != nil {
		// With no real numbers to go by, the delimiter may be the wrong one.
		for _, delimiter := range ",;\t| " {
			if complexCells == nil {
				complexCells = findComplex(document{text, delimiter})
			}
		}
		return nil, cmp.Or(refuseComplex(complexCells), err)
	}
	t, err := l.readChosen(options)
	if refusal := refuseComplex(l.unlessLeftOut(complexCells)); refusal != nil {
		return nil, refusal
	}
	return t, err
}

// read returns the table of the kept columns.
func (l *layout) read() (*Table, error) {
	columns, err := l.readColumns()
	if err != nil {
		return nil, err
	}
	l.mirrorTriangle(columns)
	l.markMissing(columns)
	if len(l.Columns) == 0 && !l.isMatrix(columns) && !l.labelsRepeatNames() {
		columns = l.leaveOutIndexes(columns)
	}
	return l.assemble(columns)
}

// leaveOutIndexes drops the columns that only count, time or label the rows. It keeps at least one column.
func (l *layout) leaveOutIndexes(columns [][]float64) [][]float64 {
	for j := len(columns) - 1; j >= 0 && len(columns) > 1; j-- {
		labelsMatrix := j == 0 && l.names != nil && l.isMatrix(columns[1:])
		if !labelsMatrix && !l.isIndex(columns, j) {
			continue
		}
		k := l.kept[j]
		l.leftOut = append(l.leftOut, "column "+l.describe(k)+" (an index or times)")
		if l.names != nil && timeWord.MatchString(l.names[k]) {
			l.timed = true
		}
		columns = slices.Delete(columns, j, j+1)
		l.kept = slices.Delete(l.kept, j, j+1)
	}
	return columns
}

// readColumns returns the kept columns, with NaN for what is not a number.
func (l *layout) readColumns() ([][]float64, error) {
	if len(l.kept) == 0 {
		return nil, errors.New("the table has no column of numbers")
	}
	notations, err := l.findNotations()
	if err != nil {
		return nil, err
	}
	columns := make([][]float64, len(l.kept))
	cells := 0
	// A number and its delimiter take two bytes or more.
	room := min(strings.Count(l.text, "\n")+1, len(l.text)/(2*len(columns))+1)
	all := Room[float64](room * len(columns))
	for j := range columns {
		columns[j] = all[j*room : j*room : (j+1)*room]
	}
	for r := range l.bodyRows {
		if l.isUndated(r) {
			l.noteUndated(r)
			continue
		}
		if l.secondHeaderWarning == "" {
			l.secondHeaderWarning = l.secondHeader(r)
		}
		cells += len(columns)
		switch {
		case len(r.cells) > l.width && strings.Join(r.cells[l.width:], "") != "":
			return nil, fmt.Errorf("row %d has %d cells, and most rows have %d", r.line, len(r.cells), l.width)
		case r.spansLines && strings.Contains(strings.Join(r.cells, ""), "\n"):
			return nil, fmt.Errorf("row %d has a quote that is not closed on its line", r.line)
		case l.isTotal(r):
			return nil, fmt.Errorf("row %d sums up the others, and is no sample: delete it", r.line)
		case cells > len(l.text):
			return nil, fmt.Errorf("most rows lack most of the %d cells that the first ones have", l.width)
		}
		for j, k := range l.kept {
			columns[j] = append(columns[j], notations[k].parse(r.cell(k)))
		}
	}
	if len(columns[0]) == 0 {
		return nil, errors.New("the table has no rows of numbers")
	}
	return columns, nil
}

func isSymmetric(columns [][]float64) bool {
	if len(columns) != len(columns[0]) {
		return false
	}
	var largest, skew float64
	for i, column := range columns {
		for j, x := range column {
			largest = max(largest, math.Abs(x))
			skew = max(skew, math.Abs(x-columns[j][i]))
		}
	}
	return skew <= geom.InputRounding*largest
}

func (l *layout) assemble(columns [][]float64) (*Table, error) {
	isMatrix := func() bool { return l.group < 0 && (l.labelsRepeatNames() || l.isMatrix(columns)) }
	if !isMatrix() && len(columns[0]) != len(columns) {
		var err error
		columns, err = l.leaveOutEmpty(columns)
		if err != nil {
			return nil, err
		}
	}
	t := &Table{Matrix: isMatrix(), Notes: l.notes}
	if !t.Matrix && !l.RowsAreChannels {
		l.warnOfFirst(l.secondHeaderWarning, l.repeatedDate(), l.numberedHeader(columns), l.shuffledLabels(len(columns[0])))
	}
	t.Warnings = l.warnings
	t.Cols = len(columns)
	t.Used = l.kept
	t.Names = l.usedNames()
	if err := l.fill(t, columns); err != nil {
		return nil, err
	}
	if l.RowsAreChannels && t.dropRowOfTimes() {
		l.leftOut = append(l.leftOut, "the first row (an index or times)")
	}
	if l.titles > 0 {
		l.leftOut = append(l.leftOut, fmt.Sprintf("%d title line(s)", l.titles))
	}
	if len(l.leftOut) > 0 {
		t.Notes = append(t.Notes, "left out "+strings.Join(l.leftOut, ", "))
	}
	return t, nil
}

// gap returns the error for the cell in the given data row and column, which is not a usable number. The message
// numbers rows as the file's lines.
func (l *layout) gap(index, k int) (err error) {
	for r := range l.dataRows {
		index--
		if index >= 0 {
			continue
		}
		if r.cell(k) == "" {
			return fmt.Errorf("row %d, column %s is empty", r.line, l.describe(k))
		}
		x, err := strconv.ParseFloat(r.cell(k), 64)
		if err == nil && slices.Contains(l.Missing, x) {
			return fmt.Errorf("row %d, column %s holds %g, which stands for a gap", r.line, l.describe(k), x)
		}
		return fmt.Errorf("row %d, column %s holds %.40q, which is not a finite number", r.line, l.describe(k), r.cell(k))
	}
	return nil
}
