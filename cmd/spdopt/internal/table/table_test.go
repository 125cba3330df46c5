package table

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func encode(e encoding.Encoding, text string) string {
	encoded, _ := e.NewEncoder().String(text)
	return encoded
}

const clean = "Fz,Cé\n1.5,-2\n0.25,1234.5\n3,0.001\n7,8\n"

var sameAsClean = map[string]string{
	"clean":           clean,
	"no header":       "1.5,-2\n0.25,1234.5\n3,0.001\n7,8",
	"mark":            "\uFEFF" + clean,
	"UTF-16":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
	"bare UTF-16":     encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
	"Windows-1252":    encode(charmap.Windows1252, clean),
	"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
	"CR":              strings.ReplaceAll(clean, "\n", "\r"),
	"blank rows":      strings.ReplaceAll(clean, "\n", "\n\n,\n"),
	"last delimiter":  strings.ReplaceAll(clean, "\n", ",\n"),
	"tabs":            strings.ReplaceAll(clean, ",", "\t"),
	"padded":          strings.ReplaceAll(clean, ",", " , "),
	"title":           "Session 3, day 2\nRate:,256,\n\n" + clean,
	"units":           "Fz,Cé\nuV,uV\n1.5,-2\n0.25,1234.5\n3,0.001\n7,8\n",
	"savetxt":         "# Fz Cé\n1.5e+00 -2.0e+00\n2.5e-01 1.2345e+03\n3.0e+00 1.0e-03\n7.0e+00 8.0e+00\n",
	"aligned":         "  Fz     Cé \n  1.5    -2 \n 0.25 1234.5\n    3  0.001\n    7      8\n",
	"decimal commas":  "Fz;Cé\n1,5;-2\n0,25;1.234,5\n3;0,001\n7;8\n",
	"tabs and commas": "1,5\t−2\n0,25\t1\u00A0234,5\n3\t0,001\n7\t8\n",
	"quoted":          "\"F,z\",\"Cé\"\n\"1.5\",\"-2\"\n\"0.25\",\"1,234.5\"\n\"3\",\"0.001\"\n\"7\",\"8\"\n",
	"quoted commas":   "a,b\n\"1,5\",-2\n\"0,25\",\"1234,5\"\n3,\"0,001\"\n7,8\n",
	"dates": "Fz,when,Cé\n1.5,2024-01-01 10:00,-2\n0.25,2024-01-02 10:00,1234.5\n" +
		"3,2024-01-03 10:00,0.001\n7,2024-01-04 10:00,8\n",
	"German dates": "01.02.2024;1,5;-2\n02.02.2024;0,25;1234,5\n03.02.2024;3;0,001\n04.02.2024;7;8\n",
	"seconds":      "time (s),Fz,Cé\n0,1.5,-2\n0.004,0.25,1234.5\n0.008,3,0.001\n0.012,7,8\n",
	"bare index":   "1,1.5,-2\n2,0.25,1234.5\n3,3,0.001\n4,7,8\n",
	"pandas":       ",0,1\n0,1.5,-2\n1,0.25,1234.5\n2,3,0.001\n3,7,8\n",
	"numbered":     "0,1\n1.5,-2.0\n0.25,1234.5\n3.0,0.001\n7.0,8.0\n",
	"tickers":      "Date,7203,6758\n1/2/24,1.5,-2\n1/3/24,0.25,1234.5\n1/4/24,3,0.001\n1/5/24,7,8\n",
	"R":            "\"Fz\" \"Cé\"\n\"1\" 1.5 -2\n\"2\" 0.25 1234.5\n\"3\" 3 0.001\n\"4\" 7 8\n",
}

func TestSameAsTheCleanFile(t *testing.T) {
	for name, text := range sameAsClean {
		got, err := Parse([]byte(text), Options{DropMissing: false})
		if err != nil || got.Cols != 2 || got.Matrix ||
			!slices.Equal(got.Values, []float64{1.5, -2, 0.25, 1234.5, 3, 0.001, 7, 8}) {
			t.Errorf("%s: got %+v, error %v", name, got, err)
		}
	}
	windows, _ := Parse([]byte(sameAsClean["Windows-1252"]), Options{DropMissing: false})
	if got := windows.Names; !slices.Equal(got, []string{"Fz", "Cé"}) {
		t.Errorf("names %q", got)
	}
	got, _ := Parse([]byte(sameAsClean["dates"]), Options{DropMissing: false})
	if !slices.Equal(got.Notes, []string{`left out column "when" (dates or times)`}) {
		t.Errorf("notes %q", got.Notes)
	}
}

func TestMatrices(t *testing.T) {
	for _, text := range []string{
		"1,2\n2,5\n", "a,b\n1,2\n2,5\n", ",a,b\na,1,2\nb,2,5\n", "ticker;a;b\na;1;2\nb;2;5\n",
		"a,1,2\nb,2,5\n", "a b\na 1 2\nb 2 5\n", ",0,1\n0,1,2\n1,2,5\n",
	} {
		got, err := Parse([]byte(text), Options{DropMissing: false})
		if err != nil || !got.Matrix || !slices.Equal(got.Values, []float64{1, 2, 2, 5}) {
			t.Errorf("%q: got %+v, error %v", text, got, err)
		}
	}
}

var refused = map[string]string{
	`row 3, column "b" is empty`:     "a,b\n1,2\n3,\n5,7\n",
	`row 2, column "a" is empty`:     "a,b,c\n,,1\n3,4,4\n5,7,1\n",
	`row 1, column 2 holds "x"`:      "1.5,x,2\n3,4,4\n5,7,1\n2,2,1\n",
	`row 1, column 1 is empty`:       ",3.5\n3,4\n5,7\n2,2\n",
	`column "b" holds "\x1b[2J"`:     "a,b\n1,2\n3,\x1b[2J\n5,7\n",
	`holds "inf"`:                    "a,b\n1,2\n3,inf\n5,7\n",
	`holds "5%%"`:                    "a,b\n5%%,2\n3%,1\n4%,7\n",
	`holds "1.5"`:                    "a;b\n1,5;2,5\n3,5;1.5\n5,5;7\n",
	"may mark decimals or thousands": "a\tb\n1,234\t2\n3\t4\n",
	"row 4 sums up":                  "date,a,b\n2024-01-01,1,2\n2024-01-02,3,5\nTotal,4,7\n",
	"row 3 has 3 cells":              "a,b\n1,2\n3,4,5\n6,7\n",
	"quote that is not closed":       "a,b\n1,2\n1,5\n3,\"4\n6,7\n",
	"no row is complete":             "a,b,c\n1,2,\n3,,4\n5,6,\n7,8,\n",
	"a matrix needs every cell":      ",a,b\na,1,2\nb,2,\n",
	"may be a header or a sample":    "7203,6758\n" + strings.Repeat("1.5,2.5\n", 9),
	"has no numbers":                 "hello\nworld\n",
	"not .npy, .npz or a table":      "ab\x00cdefgh",
	"more than 2097152 cells":        strings.Repeat("1,", maxLineCells),
}

func TestRefusals(t *testing.T) {
	for want, text := range refused {
		if got, err := Parse([]byte(text), Options{DropMissing: false}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %+v, %v", want, got, err)
		}
	}
}

func TestDropMissing(t *testing.T) {
	got, err := Parse([]byte("a,b\nNA,1\n1,2\n#N/A,3\n4\n5,7\n9,1\n"), Options{DropMissing: true})
	if err != nil || !slices.Equal(got.Values, []float64{1, 2, 5, 7, 9, 1}) ||
		!strings.Contains(got.Notes[0], "dropped 3 of 6") {
		t.Errorf("got %+v, error %v", got, err)
	}
}

func TestNamesStayText(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out, ',', 2, 64, []string{"=cmd()", "a\x1b[0m;=1"})
	if w.WriteValues([]float64{1, 0.1, 0.1, 1e-300}) != nil || w.Close() != nil {
		t.Fatal("the write failed")
	}
	if want := ",'=cmd(),a [0m =1\n'=cmd(),1,0.1\na [0m =1,0.1,1e-300\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

// FuzzParse checks that whatever is accepted is a full table of finite numbers, and
// that no message can drive a terminal.
func FuzzParse(f *testing.F) {
	for _, texts := range []map[string]string{sameAsClean, refused} {
		for _, text := range texts {
			f.Add([]byte(text[:min(len(text), 200)]), false)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, dropMissing bool) {
		got, err := Parse(bytes.Clone(data), Options{DropMissing: dropMissing})
		if err != nil {
			got = &Table{Notes: []string{err.Error()}}
		} else if len(got.Values) != got.Rows*got.Cols || got.Rows < 1 || got.Cols < 1 ||
			got.Names != nil && len(got.Names) != got.Cols ||
			slices.ContainsFunc(got.Values, func(x float64) bool { return math.IsNaN(x * 0) }) {
			t.Fatalf("got %+v", got)
		}
		if text := strings.Join(got.Notes, " "); strings.ContainsFunc(text, func(r rune) bool { return r < ' ' }) {
			t.Fatalf("a control character in %q", text)
		}
	})
}
