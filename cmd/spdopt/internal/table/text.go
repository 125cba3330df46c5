package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	maxLineBytes = 1 << 26
	maxLineCells = 1 << 21
	// sampleRows is how many rows decide the delimiter and what each column holds.
	sampleRows = 300
	// Of a wide table, fewer rows do.
	sampleCells, fewestSampleRows = 1 << 19, 4
	sampleBytes                   = 1 << 23
)

// decode returns the text as UTF-8, with plain line ends. It may overwrite data, and share its memory.
func decode(data []byte) (string, error) {
	var from encoding.Encoding
	start := data[:min(len(data), 1024)]
	zeros := bytes.Count(start, []byte{0})
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		from = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
	case 3*zeros > len(start) && data[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 3*zeros > len(start):
		from = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data):
		from = charmap.Windows1252
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if from != nil {
		var err error
		data, err = from.NewDecoder().Bytes(data)
		if err != nil {
			return "", err
		}
	}
	data = plainLineEnds(bytes.TrimRight(data, "\x00\x1a"))
	text := unsafe.String(unsafe.SliceData(data), len(data))
	if strings.ContainsRune(text, 0) {
		return "", errors.New("the file is not .npy, .npz or a table of text")
	}
	return text, checkLongLines(text)
}

// checkLongLines refuses a line with too many bytes or cells. It leaps over the lines that are too short for either.
func checkLongLines(text string) error {
	for len(text) > maxLineCells {
		if end := strings.LastIndexByte(text[:maxLineCells], '\n'); end >= 0 {
			text = text[end+1:]
			continue
		}
		_, rest, _ := strings.Cut(text, "\n")
		line := text[:len(text)-len(rest)]
		if len(line) > maxLineBytes {
			return fmt.Errorf("a line has %d bytes; the limit is %d", len(line), maxLineBytes)
		}
		if mostCells(line) > maxLineCells {
			return fmt.Errorf("a line has more than %d cells: convert the table to .npy", maxLineCells)
		}
		text = rest
	}
	return nil
}

// plainLineEnds replaces CR LF and CR with LF, in place.
func plainLineEnds(data []byte) []byte {
	plain := data[:0]
	for {
		line, rest, found := bytes.Cut(data, []byte("\r"))
		plain = append(plain, line...)
		if !found {
			return plain
		}
		plain = append(plain, '\n')
		data = bytes.TrimPrefix(rest, []byte("\n"))
	}
}

// mostCells bounds the cells of a line under any delimiter.
func mostCells(line string) (most int) {
	for range strings.FieldsSeq(line) {
		most++
	}
	for _, delimiter := range "\t;|," {
		most = max(most, strings.Count(line, string(delimiter))+1)
	}
	return most
}

// row is one record that is not blank. Its cells are trimmed.
type row struct {
	line  int
	cells []string
	// spansLines says that a quote was still open at the end of a line.
	spansLines bool
}

// document is a text with its delimiter. A space stands for any run of blanks.
type document struct {
	text      string
	delimiter rune
}

// rows iterates over the records. The list of cells is valid until the next one, and a cell that is
// kept keeps the whole text in memory.
func (d document) rows(yield func(row) bool) {
	s := scanner{delimiter: byte(d.delimiter), rest: d.text}
	var r row
	for s.rest != "" {
		r = s.nextRow(r.cells[:0])
		if !slices.ContainsFunc(r.cells, func(cell string) bool { return cell != "" }) {
			continue
		}
		last := len(r.cells) - 1
		if d.delimiter == ' ' && r.cells[last] == "" {
			r.cells = r.cells[:last]
		}
		if !yield(r) {
			return
		}
	}
}

// clone returns a row that shares no memory with the text.
func (r row) clone() row {
	r.cells = slices.Clone(r.cells)
	for k, cell := range r.cells {
		r.cells[k] = strings.Clone(cell)
	}
	return r
}

func (d document) sample() (rows []row) {
	var cells, size int
	for r := range d.rows {
		rows = append(rows, r.clone())
		cells += len(r.cells)
		size += len(r.cells[0])
		if len(rows) == sampleRows || len(rows) >= fewestSampleRows && (cells > sampleCells || size > sampleBytes) {
			break
		}
	}
	return rows
}

// usualWidth returns the number of cells that most rows with a number have.
func usualWidth(rows []row) (width int) {
	counts := map[int]int{}
	for _, r := range rows {
		if count(r.cells, number) > 0 {
			counts[len(r.cells)]++
			if counts[len(r.cells)] > counts[width] {
				width = len(r.cells)
			}
		}
	}
	return width
}

// sniff picks the delimiter that cuts the text into the greatest share of numbers.
func sniff(text string) document {
	best := document{text, ','}
	bestShare := 0.0
	for _, delimiter := range "\t;|, " {
		d := document{text, delimiter}
		if !strings.ContainsRune(text[:min(len(text), sampleBytes)], delimiter) {
			continue
		}
		rows := d.sample()
		// Cutting at the wrong delimiter leaves the right one inside cells.
		var good, all int
		for _, r := range rows {
			numbers := count(r.cells, number)
			if numbers > 0 || count(r.cells, date) > 0 {
				good += numbers
				all += numbers
				for _, cell := range r.cells {
					kind := kindOf(cell)
					if kind == garbled || kind == word && (strings.ContainsAny(cell, "\t;|") || delimiter == ' ') {
						all++
					}
				}
			}
		}
		share := float64(good) / float64(max(all, 1))
		if share > bestShare*1.1 && (usualWidth(rows) > 1 || d.triangleWidth() > 0) {
			best, bestShare = d, share
		}
	}
	return best
}
