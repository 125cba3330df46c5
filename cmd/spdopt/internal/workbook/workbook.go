// Package workbook turns a sheet of an Excel workbook (.xlsx) into CSV text. What the rows and columns mean is
// left to package table, which reads that text as it reads any other.
package workbook

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// SheetError says that a workbook has no such sheet, or several where none was named.
type SheetError struct{ error }

// CSV returns the named sheet, or the only one, with a line for each of its rows. Numbers are
// as they are stored, and not as they are shown.
func CSV(r io.ReaderAt, size int64, sheet string) (text []byte, err error) {
	defer func() { // excelize trusts some of the indices in a file.
		if cause := recover(); cause != nil {
			text = nil
			err = damaged(fmt.Errorf("%v", cause))
		}
	}()
	if size > maxBytes {
		return nil, fmt.Errorf("a workbook may have up to %d bytes: save the sheet as CSV", maxBytes)
	}
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, damaged(err)
	}
	if err := verify(archive); err != nil {
		return nil, err
	}
	// Equal limits keep excelize from writing temporary files.
	options := excelize.Options{UnzipSizeLimit: maxBytes, UnzipXMLSizeLimit: maxBytes}
	file, err := excelize.OpenReader(io.NewSectionReader(r, 0, size), options)
	if err != nil {
		return nil, damaged(err)
	}
	defer file.Close()
	sheet, err = chooseSheet(file.GetSheetList(), sheet)
	if err != nil {
		return nil, err
	}
	var g grid
	if err := g.read(file, sheet); err != nil {
		return nil, err
	}
	if g.width == 0 {
		return nil, fmt.Errorf("the sheet %.60q is empty", sheet)
	}
	return g.text(), nil
}

func chooseSheet(names []string, wanted string) (string, error) {
	if len(names) == 0 {
		return "", damaged(errors.New("it has no sheets"))
	}
	for _, name := range names {
		if strings.EqualFold(name, wanted) || wanted == "" && len(names) == 1 {
			return name, nil
		}
	}
	return "", SheetError{fmt.Errorf("choose one of its sheets, as FILE.xlsx:SHEET: %.60q", names[:min(len(names), 100)])}
}

// grid is a sheet's rows, each joined by commas.
type grid struct {
	rows []row
	// margin counts the empty columns on the left, which width includes.
	margin, width, bytes int
}

type row struct {
	text  string
	cells int
}

func (g *grid) read(file *excelize.File, sheet string) error {
	properties, err := file.GetWorkbookProps()
	if err != nil {
		return damaged(err)
	}
	from1904 := properties.Date1904 != nil && *properties.Date1904
	hasDates := markDates(file)
	// Rows tell nothing of styles, so dates are found by a second, formatted reading.
	stored, err := file.Rows(sheet)
	shown, errShown := file.Rows(sheet)
	if err != nil || errShown != nil {
		return damaged(errors.New("the sheet is missing"))
	}
	for stored.Next() {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		var formatted []string
		if err == nil && hasDates && shown.Next() {
			formatted, err = shown.Columns()
		}
		if err != nil {
			return damaged(err)
		}
		for k, cell := range cells {
			if cell == "" {
				continue
			}
			x, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				cells[k] = quote(cell)
			} else if k < len(formatted) && strings.Contains(formatted[k], ":") {
				cells[k] = formatDate(x, from1904)
			}
			g.bytes += len(cells[k])
			if g.bytes > maxBytes {
				return fmt.Errorf("a sheet may have up to %d bytes of text", maxBytes)
			}
		}
		g.add(cells)
		if len(g.rows)*max(1, g.width) > maxCells {
			return fmt.Errorf("a sheet may span up to %d cells: save it as CSV", maxCells)
		}
	}
	if err := stored.Error(); err != nil {
		return damaged(err)
	}
	return nil
}

var quoting = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ")

func quote(cell string) string { return `"` + quoting.Replace(cell) + `"` }

// add appends a row without its trailing empty cells.
func (g *grid) add(cells []string) {
	text := strings.TrimRight(strings.Join(cells, ","), ",")
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	margin := len(text) - len(strings.TrimLeft(text, ","))
	if text != "" && (g.width == 0 || margin < g.margin) {
		g.margin = margin
	}
	g.rows = append(g.rows, row{text, len(cells)})
	g.width = max(g.width, len(cells))
}

// text returns the rows without the margin, padded to one width. An empty row is an empty line.
func (g *grid) text() []byte {
	var out bytes.Buffer
	for _, r := range g.rows {
		if r.cells > 0 {
			out.WriteString(r.text[g.margin:])
			out.WriteString(strings.Repeat(",", g.width-r.cells))
		}
		out.WriteByte('\n')
	}
	return out.Bytes()
}
