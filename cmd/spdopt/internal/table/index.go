package table

import (
	"math"
	"regexp"
	"slices"
)

// Columns with such a name are left out, and so are those whose name merely has such
// a word, if they move as a clock or a counter does.
var (
	indexName = regexp.MustCompile(`(?i)^(|#|dates?|times?|date.?time|time.?stamps?|index|idx|unnamed: ?0)$`)
	indexWord = regexp.MustCompile(`(?i)(^|[^a-z])(dates?|datum|times?|timestamps?|zeit|temps|index|idx|samples?|` +
		`counter|frame|row|id|no|nr|t|seconds?|secs?|ms|day|week|month|year|period|step)([^a-z0-9]|$)`)
	timeWord = regexp.MustCompile(`(?i)time|zeit|temps|sec|\bms\b`)
	// These may also name a market index, and an interest rate that moves in steps.
	benchmarkName = regexp.MustCompile(`(?i)^(index|idx)$`)
	maturityName  = regexp.MustCompile(`(?i)\d.?(day|week|month|year)`)
)

// convincingRun is the fewest values that are unlikely to lie on a line by chance.
const convincingRun = 16

// mostIndexes is how many leading columns may identify a row.
const mostIndexes = 4

// isIndex reports whether the numbers in columns[j] only count or time the rows.
func (l *layout) isIndex(columns [][]float64, j int) bool {
	k := l.kept[j]
	values := withoutGaps(columns[j])
	name := ""
	if l.names != nil {
		name = l.names[k]
	}
	// A blank name marks an index only in the first column.
	hasIndexName := l.names != nil && (k == 0 || name != "") && indexName.MatchString(name)
	switch {
	case benchmarkName.MatchString(name):
		tooShortToTell := k == 0 && len(values) < 3
		return tooShortToTell || !mayBeMarketIndex(values)
	case hasIndexName, movesAsNamed(name, values):
		return true
	case k == 0 && l.names == nil && isRowNumber(values):
		return true
	}
	// Without a telling name, only a clock is an index, and only if the columns before it are too.
	isLeading := k == 0 || name == "" && j < mostIndexes
	return isLeading && isClock(values) && (j == 0 || l.isIndex(columns, j-1))
}

// mayBeMarketIndex reports whether values have fractions, and move as neither a clock nor a counter does.
func mayBeMarketIndex(values []float64) bool {
	ordered, _ := isOrdered(values)
	return !ordered && !wraps(values) && slices.ContainsFunc(values, hasFraction)
}

// movesAsNamed reports whether a name has a word such as "time" or "sample", and the values move accordingly.
func movesAsNamed(name string, values []float64) bool {
	if !indexWord.MatchString(name) {
		return false
	}
	ordered, strictly := isOrdered(values)
	if maturityName.MatchString(name) {
		return strictly // An interest rate may also go only one way, but it pauses.
	}
	return ordered || wraps(values)
}

// isRowNumber reports whether values count the rows from 0 or 1.
func isRowNumber(values []float64) bool {
	if len(values) < 4 {
		return false
	}
	first, last := values[0], values[len(values)-1]
	return (first == 0 || first == 1) && last-first == float64(len(values)-1) && isEvenlySpaced(values)
}

func hasFraction(x float64) bool { return x != math.Trunc(x) }

func withoutGaps(values []float64) []float64 {
	if !hasGap(values) {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}

// isClock reports whether values are times or counts beyond doubt, whatever their name.
func isClock(values []float64) bool {
	return len(values) >= convincingRun && (isEvenlySpaced(values) || isRoundedRamp(values) || isWrappingCounter(values))
}

// isOrdered reports whether values go only one way, and whether they never pause.
func isOrdered(values []float64) (ordered, strictly bool) {
	var rises, falls int
	for t := 1; t < len(values); t++ {
		if values[t] > values[t-1] {
			rises++
		} else if values[t] < values[t-1] {
			falls++
		}
	}
	ordered = min(rises, falls) == 0 && max(rises, falls) >= 2
	return ordered, ordered && rises+falls == len(values)-1
}

func meanStep(values []float64) float64 {
	return (values[len(values)-1] - values[0]) / float64(len(values)-1)
}

// followsLine reports whether values rise within a tolerance of the line through their ends.
func followsLine(values []float64, tolerance float64) bool {
	step := meanStep(values)
	for t, x := range values[1:] {
		if math.Abs(x-values[t]-step) > tolerance || math.Abs(x-values[0]-float64(t+1)*step) > tolerance {
			return false
		}
	}
	return step > 0
}

func isEvenlySpaced(values []float64) bool { return followsLine(values, meanStep(values)/3) }

// smallestRise returns the least positive step, or infinity if there is none.
func smallestRise(values []float64) float64 {
	rise := math.Inf(1)
	for t, x := range values[1:] {
		if x > values[t] {
			rise = min(rise, x-values[t])
		}
	}
	return rise
}

// isRoundedRamp reports whether values are evenly spaced times, written with too few digits.
func isRoundedRamp(values []float64) bool {
	unit := smallestRise(values)
	span := values[len(values)-1] - values[0]
	return slices.IsSorted(values) && span >= convincingRun/2*unit && followsLine(values, 1.01*unit)
}

// wraps reports whether values climb, and only now and then fall most of the way back.
func wraps(values []float64) bool {
	if len(values) < convincingRun {
		return false
	}
	span, rises, falls := slices.Max(values)-slices.Min(values), 0, 0
	for t, x := range values[1:] {
		switch {
		case x > values[t]:
			rises++
		case x == values[t]:
		case values[t]-x < span/2:
			return false
		default:
			falls++
		}
	}
	return falls > 0 && rises >= 4*falls
}

// isWrappingCounter reports whether whole numbers wrap, and nearly always go up by one.
func isWrappingCounter(values []float64) bool {
	ones := 0
	for t, x := range values[1:] {
		if x-values[t] == 1 {
			ones++
		}
	}
	return 5*ones >= 4*len(values) && wraps(values) && !slices.ContainsFunc(values, hasFraction)
}

// dropRowOfTimes leaves out a first row that only times the columns.
func (t *Table) dropRowOfTimes() bool {
	if t.Rows == 1 || t.Matrix || t.Names != nil || !isClock(t.Values[:t.Cols]) {
		return false
	}
	t.Values, t.Rows = t.Values[t.Cols:], t.Rows-1
	return true
}
