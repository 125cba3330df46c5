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
	indexWord = regexp.MustCompile(`(?i)(^|[^a-z])(dates?|datum|times?|timestamps?|zeit|temps|index|idx|samples?|counter|frame|row|id|no|nr|t|seconds?|secs?|ms|day|week|month|year|period|step)([^a-z0-9]|$)`)
	timeWord  = regexp.MustCompile(`(?i)time|zeit|temps|sec|\bms\b`)
	// These may also name a market index, and an interest rate that moves in steps.
	benchmarkName = regexp.MustCompile(`(?i)^(index|idx)$`)
	maturityName  = regexp.MustCompile(`(?i)\d.?(day|week|month|year)`)
)

// Fewer values than this may lie on a line by chance.
const convincingRun = 16

// mostIndexes is how many leading columns may identify a row.
const mostIndexes = 4

// isIndex reports whether the numbers in columns[j] only count or time the rows.
func (l *layout) isIndex(columns [][]float64, j int) bool {
	k, values, name := l.kept[j], withoutGaps(columns[j]), ""
	if l.names != nil {
		name = l.names[k]
	}
	ordered, strictly := isOrdered(values)
	switch {
	case benchmarkName.MatchString(name) && k > 0:
		return ordered || wraps(values) || !slices.ContainsFunc(values, hasFraction)
	case l.names != nil && (k == 0 || name != "") && indexName.MatchString(name):
		return !benchmarkName.MatchString(name) || ordered || wraps(values) || len(values) < 3 || !slices.ContainsFunc(values, hasFraction)
	case name != "" && indexWord.MatchString(name) && (strictly || (ordered || wraps(values)) && !maturityName.MatchString(name)):
		return true
	case k == 0 && l.names == nil && len(values) >= 4 && isEven(values) && (values[0] == 0 || values[0] == 1) && values[len(values)-1]-values[0] == float64(len(values)-1):
		return true
	}
	return (k == 0 || name == "" && j < mostIndexes) && isClock(values) && (j == 0 || l.isIndex(columns, j-1))
}

func hasFraction(x float64) bool { return x != math.Trunc(x) }

func withoutGaps(values []float64) []float64 {
	if !slices.ContainsFunc(values, math.IsNaN) {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}

// isClock reports whether values are times or counts beyond doubt, whatever their name.
func isClock(values []float64) bool {
	return len(values) >= convincingRun && (isEven(values) || isRoundedRamp(values) || isWrappingCounter(values))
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

func isEven(values []float64) bool { return followsLine(values, meanStep(values)/3) }

// smallestRise is infinite if nothing rises.
func smallestRise(values []float64) float64 {
	rise := math.Inf(1)
	for t, x := range values[1:] {
		if x > values[t] {
			rise = min(rise, x-values[t])
		}
	}
	return rise
}

// isRoundedRamp reports whether values are even times, written with too few digits.
func isRoundedRamp(values []float64) bool {
	unit := smallestRise(values)
	return slices.IsSorted(values) && values[len(values)-1]-values[0] >= convincingRun/2*unit && followsLine(values, 1.01*unit)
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
