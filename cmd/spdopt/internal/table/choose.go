package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// OptionError says that an option, and not the table, is at fault.
type OptionError struct{ error }

var errNotPrices = OptionError{errors.New("the table is a matrix, and --returns is for prices")}

var positionsPattern = regexp.MustCompile(`^(\d+)(?:-(\d+))?$`)

// choice is what the options make of a layout's columns.
type choice struct {
	Options
	// headers has the names, and then the other row of a two-row header.
	headers [][]string
	// named holds the columns that were asked for one by one.
	named map[int]bool
	// group is the column that groups the rows, or −1.
	group int
}

func (o Options) choosesColumns() bool { return len(o.Columns)+len(o.Exclude) > 0 }

// headerRows returns the names, and a full row above the data that also names the columns.
func (l *layout) headerRows() [][]string {
	if l.names == nil {
		return nil
	}
	var other []string
	for r := range l.rows {
		if r.line >= l.firstLine {
			break
		}
		if len(r.cells) != l.width || l.width <= 1 {
			continue
		}
		if count(r.cells[1:], missing) < l.width-1 && !slices.Equal(r.cells[1:], l.names[1:]) {
			other = slices.Clone(r.cells)
		}
	}
	if other == nil {
		return [][]string{l.names}
	}
	for k := 2; k < len(other); k++ {
		other[k] = cmp.Or(other[k], other[k-1]) // Merged cells are named once.
	}
	return [][]string{l.names, other}
}

// find returns the columns that a name, a pattern, a position or a range stands for.
func (l *layout) find(flag, term string) (found []int, err error) {
	term = strings.TrimSpace(term)
	pattern, err := regexp.Compile("^" + strings.ReplaceAll(regexp.QuoteMeta(term), `\*`, ".*") + "$")
	for k := 0; err == nil && k < l.width; k++ {
		if slices.ContainsFunc(l.headers, func(names []string) bool { return pattern.MatchString(names[k]) }) {
			found = append(found, k)
		}
	}
	ends := positionsPattern.FindStringSubmatch(term)
	if ends != nil && found == nil {
		from, _ := strconv.Atoi(ends[1]) // Too large a number is clamped.
		to, _ := strconv.Atoi(cmp.Or(ends[2], ends[1]))
		for k := from; from > 0 && k <= to && to <= l.width; k++ {
			found = append(found, k-1)
		}
	}
	if found != nil {
		return found, nil
	}
	choices := fmt.Sprintf("give positions from 1 to %d", l.width)
	if l.names != nil {
		choices += ", or names among " + List(slices.Concat(l.headers...))
	}
	return nil, OptionError{fmt.Errorf("%s %.40q matches no column: %s", flag, term, choices)}
}

// List quotes the distinct names for a message, and shortens a long list.
func List(names []string) string {
	const shown = 32
	var quoted []string
	seen := map[string]bool{"": true}
	for _, name := range names {
		if !seen[name] && len(quoted) < shown {
			quoted = append(quoted, fmt.Sprintf("%.40q", name))
		}
		seen[name] = true
	}
	more := len(seen) - 1 - shown
	if more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), more)
	}
	return strings.Join(quoted, ", ")
}

// Positions writes columns, counted from 0, as --columns takes them.
func Positions(columns []int) string {
	var ranges []string
	for from, to := 0, 0; from < len(columns); from = to {
		for to = from + 1; to < len(columns) && columns[to] == columns[to-1]+1; {
			to++
		}
		text := strconv.Itoa(columns[from] + 1)
		if to > from+1 {
			text += "-" + strconv.Itoa(columns[to-1]+1)
		}
		ranges = append(ranges, text)
	}
	return strings.Join(ranges, ",")
}

// readChosen returns the table that the options ask for.
func (l *layout) readChosen(options Options) (*Table, error) {
	all := *l
	all.kept = slices.Clone(l.kept)
	all.leftOut = nil
	all.warnings = slices.Clone(l.warnings)
	if err := l.choose(options); err != nil {
		return nil, err
	}
	// Choosing columns of a matrix chooses its rows too, so see first whether the whole table is one.
	if !options.choosesColumns() || l.group >= 0 || !l.mayBeSquare() && !all.labelsRepeatNames() {
		return l.read()
	}
	gapsOnly := Options{
		Missing: options.Missing, KeepGaps: options.KeepGaps, DropMissing: options.DropMissing && all.labelsRepeatNames(),
	}
	if err := all.choose(gapsOnly); err == nil {
		whole, err := all.read()
		if err == nil && whole.Matrix {
			return l.submatrix(whole)
		}
	}
	return l.read()
}

// choose keeps the columns that the options ask for, in their order.
func (l *layout) choose(options Options) error {
	l.choice = choice{Options: options, headers: l.headerRows(), named: map[int]bool{}, group: -1}
	if len(l.Columns) > 0 {
		l.kept, l.leftOut = nil, nil
	}
	for _, term := range l.Columns {
		found, err := l.find("--columns", term)
		if err != nil {
			return err
		}
		if len(found) == 1 && !strings.Contains(term, "*") {
			l.named[found[0]] = true
		}
		l.kept = append(l.kept, found...)
	}
	unwanted := make([]bool, l.width)
	for _, term := range l.Exclude {
		found, err := l.find("--exclude", term)
		if err != nil {
			return err
		}
		for _, k := range found {
			unwanted[k] = true
		}
	}
	if l.GroupBy != "" {
		found, err := l.find("--group-by", l.GroupBy)
		if err != nil {
			return err
		}
		if len(found) > 1 {
			return OptionError{fmt.Errorf("--group-by %.40q matches the columns %s: give one position",
				l.GroupBy, Positions(found))}
		}
		l.group, unwanted[found[0]] = found[0], true
	}
	had := len(l.kept)
	l.kept = slices.DeleteFunc(l.kept, func(k int) (drop bool) {
		drop = unwanted[k]
		unwanted[k] = true // A column that is asked for twice is kept once.
		return drop
	})
	if had > 0 && len(l.kept) == 0 {
		return OptionError{errors.New("the flags leave no column")}
	}
	return nil
}

// usedNames names the kept columns. Of two header rows, it takes one that tells chosen columns apart.
func (l *layout) usedNames() (names []string) {
	for _, header := range l.headers {
		var own []string
		for _, k := range l.kept {
			own = append(own, header[k])
		}
		if !l.choosesColumns() || len(slices.Compact(slices.Sorted(slices.Values(own)))) == len(own) {
			return own
		}
		if names == nil {
			names = own
			continue
		}
		for j := range names {
			names[j] = strings.TrimSpace(own[j] + " " + names[j])
		}
	}
	return names
}

// leaveOutEmpty drops the columns that are all text or all gaps, or hold only a marker here and there.
// If gaps are kept, so is a column that was asked for by name.
func (l *layout) leaveOutEmpty(columns [][]float64) ([][]float64, error) {
	var full [][]float64
	var kept []int
	for j, k := range l.kept {
		numbers := len(withoutGaps(columns[j]))
		mostlyGaps := numbers > 0 && 2*numbers < len(columns[j])
		switch {
		case mostlyGaps && len(l.Columns) == 0 && l.names != nil && markerName.MatchString(l.names[k]):
			l.leftOut = append(l.leftOut, "column "+l.describe(k)+" (a few markers)")
		case numbers > 0 || l.isGarbled(k) || l.KeepGaps && l.named[k]:
			full = append(full, columns[j])
			kept = append(kept, k)
		case l.named[k]:
			return nil, OptionError{fmt.Errorf("column %s was asked for, but holds no numbers", l.describe(k))}
		default:
			l.leftOut = append(l.leftOut, "column "+l.describe(k)+" (no numbers)")
		}
	}
	l.kept = kept
	if kept == nil {
		return nil, errors.New("the table has no column of numbers")
	}
	return full, nil
}

// isGarbled reports whether a column starts with what may be numbers that could not be read.
func (l *layout) isGarbled(k int) bool {
	seen := 0
	for r := range l.dataRows {
		if kindOf(r.cell(k)) == garbled {
			return true
		}
		seen++
		if seen == sampleRows {
			break
		}
	}
	return false
}

// mayBeSquare reports whether there are few enough rows for one matrix.
func (l *layout) mayBeSquare() bool {
	rows := 0
	for range l.dataRows {
		rows++
		if rows > l.width {
			return false
		}
	}
	return true
}

// submatrix keeps the rows of a matrix that go with the chosen columns.
func (l *layout) submatrix(whole *Table) (*Table, error) {
	if l.Returns != "" {
		return nil, errNotPrices
	}
	var places []int
	l.kept = slices.DeleteFunc(l.kept, func(k int) bool {
		place := slices.Index(whole.Used, k)
		if place >= 0 {
			places = append(places, place)
		}
		return place < 0
	})
	if places == nil {
		return nil, OptionError{errors.New("the flags leave no column of the matrix")}
	}
	t := &Table{Cols: len(places), Names: l.usedNames(), Used: l.kept, Matrix: true, Warnings: whole.Warnings}
	for matrix := range slices.Chunk(whole.Values, whole.Cols*whole.Cols) {
		for _, i := range places {
			for _, j := range places {
				t.Values = append(t.Values, matrix[i*whole.Cols+j])
			}
		}
	}
	t.Rows = len(t.Values) / t.Cols
	return t, nil
}

// padToHeader lengthens sampled rows that omit their last cells, if a header and some later row have them.
func padToHeader(d document, rows []row) []row {
	width := usualWidth(rows)
	first := slices.IndexFunc(rows, func(r row) bool { return count(r.cells, number) > 0 })
	if first < 1 || d.delimiter == ' ' {
		return rows
	}
	header := rows[first-1].cells
	full := len(header)
	if full <= width || count(header, word) < full {
		return rows
	}
	for r := range d.rows {
		if r.line >= rows[first].line && len(r.cells) == full {
			for k := first; k < len(rows); k++ {
				rows[k].cells = append(rows[k].cells, make([]string, max(full-len(rows[k].cells), 0))...)
			}
			break
		}
	}
	return rows
}
