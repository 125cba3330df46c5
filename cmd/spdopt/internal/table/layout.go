package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var totalName = regexp.MustCompile(`(?i)^(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg):?$`)

// layout says where in a document the numbers are.
type layout struct {
	document
	choice
	width, firstLine int
	// names is nil without a header.
	names []string
	// titles counts the rows above the data, other than the header.
	titles int
	// kept lists the columns of numbers.
	kept    []int
	leftOut []string
	// dates lists the columns of dates, and timed says that another holds times.
	dates []int
	timed bool
	// undated counts the rows left out for want of a date.
	undated int
	// secondHeaderWarning is empty unless a row among the samples is a header.
	secondHeaderWarning string
	// notes and warnings become the table's.
	notes, warnings []string
}

func (r row) cell(k int) string {
	if k < len(r.cells) {
		return r.cells[k]
	}
	return ""
}

func (r row) isComment() bool {
	return strings.HasPrefix(r.cells[0], "#") && !isSpreadsheetError(r.cells[0])
}

func (l *layout) isTotal(r row) bool {
	first := r.cells[0]
	return !startsWithDigit(first) && !isPlain(first) && totalName.MatchString(first) && !slices.Contains(l.names, first)
}

// bodyRows iterates over what lies under the header, other than comments.
func (l *layout) bodyRows(yield func(row) bool) {
	for r := range l.rows {
		if r.line >= l.firstLine && !r.isComment() && !yield(r) {
			return
		}
	}
}

func (l *layout) dataRows(yield func(row) bool) {
	for r := range l.bodyRows {
		if !l.isUndated(r) && !yield(r) {
			return
		}
	}
}

// describe names a column for a message.
func (l *layout) describe(k int) string {
	if l.names == nil || l.names[k] == "" {
		return strconv.Itoa(k + 1)
	}
	return fmt.Sprintf("%.40q", l.names[k])
}

func findLayout(d document) (*layout, error) {
	rows := padToHeader(d, padTriangle(d, d.sample()))
	l := &layout{document: d, width: usualWidth(rows)}
	first := slices.IndexFunc(rows, l.isSample)
	if first < 0 {
		first = slices.IndexFunc(rows, func(r row) bool { return len(r.cells) == l.width && count(r.cells, number) > 0 })
	}
	if first < 0 {
		return nil, errors.New("the file is not .npy or .npz, and as a table it has no numbers")
	}
	header, err := l.findHeader(rows, first)
	if err != nil {
		return nil, err
	}
	start := header + 1
	for start < first && l.isTitle(rows[start], header >= 0) {
		start++
		l.titles++
	}
	l.titles += max(header, 0)
	l.firstLine = rows[start].line
	l.chooseColumns(slices.DeleteFunc(rows[start:], row.isComment))
	return l, nil
}

// isSample reports whether a row is mostly numbers, and otherwise blank.
func (l *layout) isSample(r row) bool {
	if len(r.cells) != l.width || r.isComment() {
		return false
	}
	rest := r.cells[min(1, len(r.cells)-1):] // The first of several cells may be a label.
	if count(rest, word) > 0 {
		return false
	}
	numbers := count(rest, number)
	if numbers == 0 || 2*numbers < len(rest)-count(rest, date) {
		return false
	}
	// A word followed by blanks is more likely a title.
	gaps := count(rest, missing)
	return kindOf(r.cells[0]) != word || gaps == 0 || gaps == 1 && l.width > 3
}

// isTitle reports whether a row above the first certain sample is a title or a comment.
func (l *layout) isTitle(r row, belowHeader bool) bool {
	switch {
	case r.isComment():
		return true
	case belowHeader:
		return count(r.cells, number) == 0 && (r.cells[0] != "" && indexName.MatchString(r.cells[0]) || l.asNames(r) != nil)
	}
	return kindOf(r.cells[0]) == word && (len(r.cells) != l.width || count(r.cells, number) == 0)
}

// findHeader sets the names, and returns the header's index, or −1.
func (l *layout) findHeader(rows []row, first int) (int, error) {
	for k := first - 1; k >= 0; k-- {
		l.names = l.asNames(rows[k])
		if l.names == nil {
			continue
		}
		// Under the names may lie a row of units, which repeat, or a damaged sample.
		repeats := len(slices.Compact(slices.Clone(l.names))) < l.width
		if k > 0 && (repeats || count(l.names, number) > 0) && l.asNames(rows[k-1]) != nil {
			k--
			l.names = l.asNames(rows[k])
		}
		return k, nil
	}
	isHeader, err := l.numbersAreNames(rows[first], rows[first+1:])
	if !isHeader {
		return -1, err
	}
	l.names = rows[first].cells
	return first, nil
}

// asNames returns a name for each column, or nil if the row is no header.
func (l *layout) asNames(r row) []string {
	names := slices.Clone(r.cells)
	if r.isComment() && (len(names[0]) > 1 || len(names) > l.width) {
		names[0] = strings.TrimLeft(names[0], "# ")
		if names[0] == "" {
			names = names[1:]
		}
	}
	for len(names) > 0 && names[len(names)-1] == "" {
		names = names[:len(names)-1]
	}
	switch {
	case len(names) == len(r.cells)-1 && len(r.cells) == l.width && len(names) > 1 && count(names, number) == 0:
		names = append(names, "") // Every line ends in a delimiter.
	case len(names) == l.width-1 && len(names) > 1 && count(names, number) == 0:
		names = slices.Insert(names, 0, "") // R gives the row labels no name.
	}
	if len(names) != l.width || 2*count(names, word) < l.width-count(names, missing) || count(names, word) == 0 ||
		slices.ContainsFunc(names, func(name string) bool { return kindOf(name) == number && !isWhole(name) }) {
		return nil
	}
	return names
}

func isWhole(cell string) bool {
	_, err := strconv.Atoi(cell)
	return err == nil
}

// numbersAreNames decides whether the first row of numbers is a header, as pandas
// writes for unnamed columns.
func (l *layout) numbersAreNames(r row, below []row) (bool, error) {
	if len(below) == 0 || l.width < 2 {
		return false, nil
	}
	allWhole := func(r row) bool {
		return !slices.ContainsFunc(r.cells, func(cell string) bool { return !isWhole(cell) })
	}
	counting := func(cells []string, from int) bool {
		for k, cell := range cells {
			if cell != strconv.Itoa(from+k) {
				return false
			}
		}
		return true
	}
	corner := r.cells[0]
	under := kindOf(below[0].cells[0])
	distinct := len(slices.Compact(slices.Sorted(slices.Values(r.cells)))) == l.width
	switch {
	case corner == "" && (counting(r.cells[1:], 0) || counting(r.cells[1:], 1) || under == word || under == date):
		return true, nil
	case corner == "" && distinct && l.width > 2 && allWhole(row{cells: r.cells[1:]}) &&
		!slices.ContainsFunc(below, func(r row) bool { return allWhole(row{cells: r.cells[1:]}) }):
		return true, nil
	case corner != "" && indexName.MatchString(corner), kindOf(corner) == word && under == date:
		return true, nil
	case !allWhole(r) || !distinct || slices.ContainsFunc(below, allWhole):
		return false, nil
	case counting(r.cells, 0):
		return true, nil
	case len(below) >= 8:
		return false, fmt.Errorf("row %d alone is all whole numbers, and may be a header or a sample: "+
			"give the columns names that are not numbers", r.line)
	}
	return false, nil
}

// chooseColumns leaves out dates, row labels, and the column after a last delimiter.
func (l *layout) chooseColumns(rows []row) {
	keys := l.keyColumns(rows)
	for k := range l.width {
		var found [kinds]int
		for _, r := range rows {
			found[kindOf(r.cell(k))]++
		}
		unnamed := l.names == nil || l.names[k] == ""
		switch {
		case found[date] > found[number]+found[word], l.width > 1 && holdsCompactDates(rows, k):
			l.dates = append(l.dates, k)
			l.leftOut = append(l.leftOut, "column "+l.describe(k)+" (dates or times)")
		case k < keys, k == 0 && found[word] > found[number]+found[garbled]:
			l.leftOut = append(l.leftOut, "column "+l.describe(k)+" (labels)")
		case k == l.width-1 && unnamed && l.isBlank(k):
		default:
			l.kept = append(l.kept, k)
		}
	}
}

func (l *layout) isBlank(k int) bool {
	for r := range l.dataRows {
		if r.cell(k) != "" {
			return false
		}
	}
	return true
}
