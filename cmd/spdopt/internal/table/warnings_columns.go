package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spdopt/spdopt/internal/dates"
)

// fewestJudged is how many rows it takes to tell what a column is.
const fewestJudged = 12

var (
	sentinels  = []float64{-99.99, -99.9, -99, -999, -999.9, -999.99, -9999, -99999, 999, 9999, 99999}
	markerName = regexp.MustCompile(`(^|[^A-Za-z])` +
		`(?i:(marker|trigger|event|stim|sti|label|class|condition|epoch|trial|subject)s?)([^a-z]|$)`)
	plainName = regexp.MustCompile(`^[\pL_][\pL\d_.-]*$`)
	subsecond = regexp.MustCompile(`:\d\d[.,]\d*[1-9]`)
)

// columnWarnings returns warnings of columns that are probably not what an estimate should be made of.
func (l *layout) columnWarnings(columns [][]float64, labelColumn int, dated bool) (warnings []string) {
	warnings = append(l.sentinelWarnings(columns), l.markerWarnings(columns)...)
	if l.Returns == "" && dated && l.hasCalendarDates(labelColumn) {
		warnings = append(warnings, l.priceWarnings(columns)...)
	}
	return warnings
}

// term returns the name by which a flag can choose column k, or else its position.
func (l *layout) term(k int) string {
	if l.names != nil && isPlainName(l.names[k]) {
		found, _ := l.find("", l.names[k])
		if len(found) == 1 {
			return l.names[k]
		}
	}
	return strconv.Itoa(k + 1)
}

// columnsFlag returns the flag that keeps just these columns. It gives no positions if they could be taken for names.
func (l *layout) columnsFlag(columns []int) string {
	if slices.ContainsFunc(l.names, positionsPattern.MatchString) {
		return "--columns"
	}
	return "--columns " + Positions(columns)
}

func (l *layout) describeAll(columns []int) string {
	if l.names == nil || l.names[columns[0]] == "" {
		return Positions(columns)
	}
	var names []string
	for _, k := range columns {
		names = append(names, l.names[k])
	}
	return List(names)
}

// sentinelWarnings finds the usual codes for a gap, where they lie far outside their column or fill it.
func (l *layout) sentinelWarnings(columns [][]float64) []string {
	var found []string
	for _, column := range columns {
		largest := 0.0
		counts := make([]int, len(sentinels))
		for _, x := range column {
			size := math.Abs(x)
			if size >= 99 && slices.Contains(sentinels, x) {
				counts[slices.Index(sentinels, x)]++
			} else if size > largest {
				largest = size
			}
		}
		for s, x := range sentinels {
			fills := x < 0 && counts[s] >= max(3, len(column)/20)
			if counts[s] == 0 || math.Abs(x) <= 2*largest && !fills {
				continue
			}
			text := fmt.Sprint(x)
			if !slices.Contains(found, text) {
				found = append(found, text)
			}
		}
	}
	if found == nil {
		return nil
	}
	advice := "--missing " + strings.Join(found, " --missing ")
	switch {
	case l.DropMissing || l.KeepGaps:
	case l.offersFit(false):
		advice += " --fit-missing, or " + advice + " --drop-missing"
	default:
		advice += " --drop-missing"
	}
	return []string{fmt.Sprintf("%s may stand for a gap, and was read as a number; if it does, add %s",
		strings.Join(found, " or "), advice)}
}

// levels counts a column's distinct values, up to a few, and says whether those are whole.
func levels(column []float64) (distinct int, whole bool) {
	var seen []float64
	whole = true
	for _, x := range column {
		if !math.IsNaN(x) && !slices.Contains(seen, x) {
			seen = append(seen, x)
			whole = whole && x == math.Trunc(x)
			if len(seen) > fewestJudged {
				break
			}
		}
	}
	return len(seen), whole
}

// markerWarnings finds constant columns, and those of a few whole numbers beside measurements.
func (l *layout) markerWarnings(columns [][]float64) []string {
	rows := len(columns[0])
	if len(l.Columns) > 0 || rows < fewestJudged {
		return nil
	}
	var markers, rest []int
	for j, k := range l.kept {
		distinct, whole := levels(columns[j])
		hasMarkerName := l.names != nil && markerName.MatchString(l.names[k])
		if distinct == 1 || whole && (distinct <= min(fewestJudged, rows/4) || hasMarkerName) {
			markers = append(markers, k)
		} else {
			rest = append(rest, k)
		}
	}
	if markers == nil || rest == nil {
		return nil
	}
	advice := l.columnsFlag(rest) + " keeps only the others"
	series, others := l.leadingSeries(rest)
	if series != nil {
		advice = fmt.Sprintf("%s are of another kind than the first channels; %s keeps only %.40q to %.40q",
			l.describeAll(others), l.columnsFlag(series), l.names[series[0]], l.names[series[len(series)-1]])
	}
	return []string{fmt.Sprintf("columns that are constant, or look like markers or labels, were read as channels: "+
		"%s; %s", l.describeAll(markers), advice)}
}

// leadingSeries divides columns whose names start with a numbered series, such as "EEG 1" and
// "EEG 2", and have another kind too, such as "Gyro X" and "Gyro Y". A kind is a name's first word.
// For any other names it returns nil.
func (l *layout) leadingSeries(columns []int) (series, others []int) {
	if l.names == nil {
		return nil, nil
	}
	firstWord := func(k int) string { return l.names[k][:strings.IndexAny(l.names[k]+" ", " _.")] }
	seen := map[string]bool{}
	repeats := false
	for _, k := range columns {
		name := l.names[k]
		kind := firstWord(k)
		switch {
		case kind != firstWord(columns[0]):
			others = append(others, k)
			repeats = repeats || seen[kind]
			seen[kind] = true
		case name == kind || name == strings.TrimRight(name, "0123456789"):
			return nil, nil
		default:
			series = append(series, k)
		}
	}
	if len(series) < 2 || !repeats {
		return nil, nil
	}
	return series, others
}

// hasCalendarDates tells the dates of a market from the clock of a recording.
func (l *layout) hasCalendarDates(k int) bool {
	seen, before := 0, ""
	for r := range l.dataRows {
		cell := r.cell(k)
		if kindOf(cell) != date && !dates.Compact.MatchString(cell) || subsecond.MatchString(cell) || cell == before {
			return false
		}
		seen = seen + 1
		before = strings.Clone(cell)
		if seen == fewestJudged {
			return true
		}
	}
	return false
}

// isRandomWalk reports whether a column is positive, and its steps are small beside its spread. The mean
// square step of independent samples is twice their variance.
func isRandomWalk(column []float64) bool {
	var n, mean, spread, steps, before float64
	for _, x := range column {
		if x <= 0 {
			return false
		}
		if math.IsNaN(x) {
			continue
		}
		n++
		if n > 1 {
			steps += (x - before) * (x - before)
		}
		off := x - mean
		mean += off / n
		spread += off * (x - mean)
		before = x
	}
	return steps < spread
}

func (l *layout) priceWarnings(columns [][]float64) []string {
	var prices []int
	positive := true
	for j, k := range l.kept {
		// An identifier that changes from one block of rows to the next has small steps too.
		distinct, whole := levels(columns[j])
		if isRandomWalk(columns[j]) && (!whole || distinct > min(fewestJudged, len(columns[j])/4)) {
			prices = append(prices, k)
		}
		positive = positive && !slices.ContainsFunc(columns[j], func(x float64) bool { return x <= 0 })
	}
	if 2*len(prices) < len(columns) {
		return nil
	}
	advice := "add --returns simple or --returns log"
	switch {
	case len(prices) < len(columns) && len(l.Columns) == 0:
		advice += ", with " + l.columnsFlag(prices) + " for those alone"
	case !positive:
		advice = "choose those alone, and " + advice
	}
	return []string{fmt.Sprintf("these columns look like prices, whose covariance says little: %s; %s",
		l.describeAll(prices), advice)}
}

// isPlainName reports whether advice can show name without quotes. The length is not in the
// pattern, where it would add a millisecond to every start of the command.
func isPlainName(name string) bool {
	return utf8.RuneCountInString(name) <= 40 && plainName.MatchString(name)
}
