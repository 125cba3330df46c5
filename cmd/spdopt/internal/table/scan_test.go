package table

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

func randomText(rng *rand.Rand, longest int, pieces ...string) string {
	var text strings.Builder
	for range rng.IntN(longest + 1) {
		text.WriteString(pieces[rng.IntN(len(pieces))])
	}
	return text.String()
}

// rowsByEncodingCSV describes the rows that are not blank.
func rowsByEncodingCSV(d document) (rows []string) {
	if d.delimiter == ' ' {
		d.text = strings.ReplaceAll(d.text, "\t", " ")
	}
	r := csv.NewReader(strings.NewReader(d.text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = d.delimiter, -1, true, d.delimiter != '\t'
	for cells, err := r.Read(); err == nil; cells, err = r.Read() {
		for k, cell := range cells {
			cells[k] = strings.Trim(strings.TrimSpace(cell), "\uFEFF\u200B")
		}
		if d.delimiter == ' ' && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if strings.Join(cells, "") != "" {
			line, _ := r.FieldPos(0)
			rows = append(rows, fmt.Sprintf("%d: %q", line, cells))
		}
	}
	return rows
}

func TestRowsAreThoseOfEncodingCSV(t *testing.T) {
	rng := kit.Seeded(1)
	for range 10000 {
		text := randomText(rng, 16, "1", "-2.5", "0.123456789", "é", `"`, `"`, ",", ";", " ", "\t", "\n", "\n",
			"\u00A0", "\uFEFF", "\v", "\x01")
		for _, delimiter := range ",;\t " {
			d := document{text, delimiter}
			var got []string
			for r := range d.rows {
				got = append(got, fmt.Sprintf("%d: %q", r.line, r.cells))
				if strings.Contains(strings.Join(r.cells, ""), "\n") && !r.spansLines {
					t.Fatalf("%q by %q: row %d spans lines", text, delimiter, r.line)
				}
			}
			if want := rowsByEncodingCSV(d); !slices.Equal(got, want) {
				t.Fatalf("%q by %q:\n%v, want\n%v", text, delimiter, got, want)
			}
		}
	}
}

// checkDecimal reports whether readDecimal takes a cell, and fails unless it then agrees with strconv.
func checkDecimal(t *testing.T, cell string) bool {
	got, ok := readDecimal(cell, '.')
	if !ok {
		return false
	}
	want, err := strconv.ParseFloat(cell, 64)
	withComma, _ := readDecimal(strings.ReplaceAll(cell, ".", ","), ',')
	if err != nil || !kit.SameBits([]float64{got, withComma}, []float64{want, want}) {
		t.Fatalf("%s is read as %v, and with a comma as %v; want %v, %v", cell, got, withComma, want, err)
	}
	return true
}

func TestDecimalsHaveTheBitsOfStrconv(t *testing.T) {
	const trials = 20000
	rng, taken := kit.Seeded(1), 0
	for range trials {
		x := rng.NormFloat64() * math.Pow(10, float64(rng.IntN(80)-40))
		if checkDecimal(t, strconv.FormatFloat(x, "eEg"[rng.IntN(3)], rng.IntN(20)-1, 64)) {
			taken++
		}
		checkDecimal(t, strconv.FormatFloat(x, 'f', rng.IntN(30), 64))
		checkDecimal(t, strconv.FormatFloat(1000*rng.NormFloat64(), 'f', rng.IntN(18), 64))
		checkDecimal(t, randomText(rng, 7, strings.Fields("0 00000 1 9 99999999 4503599627370497 . - + e : /")...))
		// These lie at or beside the midpoint of two float64s, and beside a power of two.
		midpoint := new(big.Float).SetPrec(64).Add(big.NewFloat(x), big.NewFloat(math.Nextafter(x, 0)))
		checkDecimal(t, midpoint.Quo(midpoint, big.NewFloat(2)).Text('e', 16+rng.IntN(3)))
		checkDecimal(t, fmt.Sprint(1<<53+rng.Uint64N(1<<55)))
		checkDecimal(t, strconv.FormatFloat(math.Ldexp(1, rng.IntN(200)-100), 'e', 14+rng.IntN(5), 64))
	}
	if taken < 0.99*trials {
		t.Errorf("only %d of %d usual numbers took the quick route", taken, trials)
	}
}

func TestShortcutsChangeNoReading(t *testing.T) {
	rng := kit.Seeded(1)
	for range 50000 {
		cell := randomText(rng, 5, "0", "1", "25", "123", "2024", ",", ".", "-", "+", "e", " ", "%")
		withComma, withPoint := notation{comma: true, groups: true}, notation{groups: true}
		comma, point := fitsMarks(cell)
		if comma == math.IsNaN(withComma.parseAny(cell)) || point == math.IsNaN(withPoint.parseAny(cell)) {
			t.Fatalf("%q fits a comma: %t, and a point: %t", cell, comma, point)
		}
		for _, n := range []notation{{}, {comma: true}, withComma, withPoint} {
			if got, want := fmt.Sprint(n.parse(cell)), fmt.Sprint(n.parseAny(cell)); got != want {
				t.Fatalf("%q in %+v is %s, want %s", cell, n, got, want)
			}
		}
	}
}

func TestLongLinesAreFoundAmongShortOnes(t *testing.T) {
	short := strings.Repeat("1,2\n", maxLineCells/3)
	for cells, refused := range map[int]bool{maxLineCells: false, maxLineCells + 1: true} {
		for _, after := range []string{"", "\n" + short} {
			err := checkLongLines(short + strings.Repeat(",", cells-1) + "1" + after)
			if (err != nil) != refused {
				t.Errorf("%d cells: %v", cells, err)
			}
		}
	}
}
