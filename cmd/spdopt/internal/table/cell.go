package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// kind is what a cell looks like.
type kind uint8

const (
	missing kind = iota
	number       // under some convention for commas and points
	date         // or a time of day
	garbled      // nearly a number, such as 5%% or 1,2,3
	word
	kinds
)

// A longer cell is a line that was cut at the wrong delimiter.
const maxCellBytes = 1 << 14

var (
	missingWords = []string{"", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "-", "--", ".", "?"}
	datePattern  = regexp.MustCompile(`(?i)^(\d{4}[-/]\d\d?|\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}|\d{4}-?[QWM]\d+|` +
		`\d{8}T\d+Z?|\d+:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?)([T ]\d\d?:[\w:.+ -]*(,\d+)?)?$` +
		`|^(\d\d?[-. ]*)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]+(\d\d?,? )?\d{2,4}$`)
	garbledPattern = regexp.MustCompile(`(?i)^[-+($€£¥ ]*(\d[\d.,; \te+-]*|inf|infinity)[%$€£¥) ]*$`)

	// Thousands are set off by a comma, a point, or a space or apostrophe.
	groupedBy = map[byte]*regexp.Regexp{
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`),
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`),
		' ': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?$`),
	}
	typography = strings.NewReplacer("−", "-", "\u00A0", " ", "\u202F", " ", "\u2009", " ", "'", " ", "’", " ")
)

func kindOf(cell string) kind {
	if len(cell) > maxCellBytes {
		return garbled
	}
	if isISODay(cell) {
		return date
	}
	fitsComma, fitsPoint := fitsMarks(cell)
	switch {
	case fitsComma, fitsPoint:
		return number
	case slices.Contains(missingWords, strings.ToLower(cell)), isSpreadsheetError(cell):
		return missing
	case datePattern.MatchString(cell):
		return date
	case garbledPattern.MatchString(cell):
		return garbled
	}
	return word
}

// isISODay reports whether a cell is such as 2024-01-02, which spares the usual date the patterns.
func isISODay(cell string) bool {
	const form = "0000-00-00"
	if len(cell) != len(form) {
		return false
	}
	for k := range len(form) {
		if cell[k] != form[k] && (form[k] != '0' || !isDigit(cell[k])) {
			return false
		}
	}
	return true
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func startsWithDigit(cell string) bool { return cell != "" && isDigit(cell[0]) }

// isSpreadsheetError reports whether a cell is such as #N/A, #DIV/0! or #NAME?.
func isSpreadsheetError(cell string) bool {
	if !strings.HasPrefix(cell, "#") {
		return false
	}
	return cell == "#N/A" || strings.ContainsAny(cell[len(cell)-1:], "!?") && cell == strings.ToUpper(cell)
}

func count(cells []string, want kind) (total int) {
	for _, cell := range cells {
		if kindOf(cell) == want {
			total++
		}
	}
	return total
}

// notation is how a file writes its numbers.
type notation struct {
	comma bool // is the decimal mark
	// groups says that the other mark sets off thousands.
	groups bool
}

// parse returns NaN for anything but a finite number. 1.2% is 0.012, and (0.44) is −0.44.
func (n notation) parse(cell string) float64 {
	x, isUsual := readDecimal(cell, n.mark())
	if isUsual {
		return x
	}
	return n.parseAny(cell)
}

// mark returns the decimal mark.
func (n notation) mark() byte {
	if n.comma {
		return ','
	}
	return '.'
}

// fitsMarks reports whether a cell is a number with a decimal comma, and whether it is one with a decimal point.
// The other mark may set off thousands.
func fitsMarks(cell string) (comma, point bool) {
	if _, isUsual := readDecimal(cell, '.'); isUsual {
		return !strings.Contains(cell, ".") || isOneGroup(cell), true
	}
	if _, isUsual := readDecimal(cell, ','); isUsual {
		return true, isOneGroup(cell)
	}
	withComma, withPoint := notation{comma: true, groups: true}, notation{groups: true}
	return !math.IsNaN(withComma.parseAny(cell)), !math.IsNaN(withPoint.parseAny(cell))
}

// isOneGroup reports whether the mark in a usual number may also set off thousands, as in -12,345.
func isOneGroup(cell string) bool {
	mark := len(cell) - 4
	if mark < 1 || cell[mark] != ',' && cell[mark] != '.' {
		return false
	}
	thousands := strings.TrimLeft(cell[:mark], "+-")
	_, end := readDigits(cell, mark+1, 0)
	return end == len(cell) && thousands != "" && len(thousands) <= 3 && thousands[0] != '0'
}

// parseAny is parse without its shortcut.
func (n notation) parseAny(cell string) float64 {
	sign, scale := 1.0, 1.0
	cell, percent := strings.CutSuffix(cell, "%")
	inParentheses := len(cell) > 2 && cell[0] == '(' && cell[len(cell)-1] == ')'
	if inParentheses && !strings.ContainsAny(cell[:2], "+-") && !strings.HasPrefix(cell, "(−") {
		sign, cell = -1, cell[1:len(cell)-1]
		if !percent {
			cell, percent = strings.CutSuffix(cell, "%")
		}
	}
	if percent {
		cell = strings.TrimSpace(cell)
		scale = 100
	}
	return sign * n.parseDigits(cell) / scale
}

func (n notation) parseDigits(cell string) float64 {
	if n.comma || !isPlain(cell) {
		cell = typography.Replace(cell)
		other := byte(',')
		if n.comma {
			other = '.'
		}
		for _, mark := range []byte{' ', other} {
			if strings.IndexByte(cell, mark) < 0 {
				continue
			}
			if mark == other && !n.groups || !groupedBy[mark].MatchString(cell) {
				return math.NaN()
			}
			cell = strings.ReplaceAll(cell, string(mark), "")
		}
		cell = strings.Replace(cell, ",", ".", 1)
		if !isPlain(cell) {
			return math.NaN()
		}
	}
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// isPlain reports whether a cell has only the characters of a number such as -1.5e3.
func isPlain(cell string) bool {
	for _, c := range []byte(cell) {
		if (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}
