package table

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"unicode"
)

// Writer writes numbers as the rows of a table.
type Writer struct {
	out    *csv.Writer
	cols   int
	bits   int
	labels []string
	record []string
	filled int
}

// NewWriter starts a table of the given width, whose numbers read back exactly as
// floats of the given bits, 32 or 64. Names, if not nil, label the rows and columns of a matrix.
func NewWriter(w io.Writer, delimiter rune, cols, bits int, names []string) *Writer {
	t := &Writer{out: csv.NewWriter(w), cols: cols, bits: bits}
	t.out.Comma = delimiter
	for _, name := range names {
		t.labels = append(t.labels, asText(name))
	}
	if names != nil {
		_ = t.out.Write(append([]string{""}, t.labels...)) // Close reports any error.
	}
	return t
}

// asText keeps a spreadsheet from running a name as a formula, and a terminal from
// obeying it.
func asText(name string) string {
	name = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) || r == ';' || r == ',' {
			return ' '
		}
		return r
	}, name)
	name = strings.TrimSpace(name)
	if strings.IndexAny(name, `=+-@"`) == 0 {
		return "'" + name
	}
	return name
}

// Cell returns a name as a cell of a CSV file.
func Cell(name string) string {
	if kindOf(name) == number && isPlain(name) {
		return name
	}
	name = asText(name)
	if strings.Contains(name, `"`) {
		return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	return name
}

// WriteValues appends numbers, row by row.
func (t *Writer) WriteValues(values []float64) error {
	for _, x := range values {
		if t.filled == 0 && t.labels != nil {
			t.record = append(t.record, t.labels[0])
			t.labels = t.labels[1:]
		}
		t.record = append(t.record, strconv.FormatFloat(x, 'g', -1, t.bits))
		t.filled++
		if t.filled == t.cols {
			if err := t.out.Write(t.record); err != nil {
				return err
			}
			t.record, t.filled = t.record[:0], 0
		}
	}
	return nil
}

// Close flushes the table.
func (t *Writer) Close() error {
	t.out.Flush()
	return t.out.Error()
}
