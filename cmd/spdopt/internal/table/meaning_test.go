package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// lines makes a table with a cell from lead before each of 40 rows of two channels.
func lines(header string, lead func(i int) string) (text string, channels []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 40 {
		a, b := random.NormFloat64(), random.NormFloat64()
		header = header + fmt.Sprintf("%s,%v,%v\n", lead(i), a, b)
		channels = append(channels, a, b)
	}
	return header, channels
}

func printing(format string, value func(i int) any) func(int) string {
	return func(i int) string { return fmt.Sprintf(format, value(i)) }
}

func day(i int) string { return fmt.Sprintf("2024-%02d-%02d", 1+i/20, 1+i%20) }

func TestIndexesAndDatesAreNoChannels(t *testing.T) {
	counter := printing("%d", func(i int) any { return (i + 5) % 16 })
	rounded := printing("%.2f", func(i int) any { return float64(i) / 256 })
	month := printing("%d", func(i int) any { return 202001 + i/12*100 + i%12 })
	for name, c := range map[string]struct {
		header string
		lead   func(int) string
	}{
		"counter":       {"Sample Index,a,b\n", counter},
		"bare counter":  {"", counter},
		"rounded times": {"Time (s),a,b\n", rounded},
		"bare rounded":  {"", rounded},
		"two indexes":   {"", func(i int) string { return fmt.Sprintf("%d.0,%d.0", i, 4*i) }},
		"months":        {"YYYYMM,a,b\n", month},
		"newest first":  {"", func(i int) string { return month(40 - i) }},
		"days":          {"", func(i int) string { return strings.ReplaceAll(day(i), "-", "") }},
		"undated row":   {"when,a,b\nTransform:,5,2\n", day},
		"numeric names": {",10107,14593\n", printing("%d", func(i int) any { return i })},
		"day and time":  {"Date,Time (s),a,b\n", func(i int) string { return day(0) + "," + rounded(i) }},
	} {
		text, want := lines(c.header, c.lead)
		if got, err := Parse([]byte(text), Options{}); err != nil || !slices.Equal(got.Values, want) || got.Warnings != nil {
			t.Errorf("%s: got %+v, error %v", name, got, err)
		}
	}
}

func TestChannelsAreNoIndexes(t *testing.T) {
	for header, lead := range map[string]func(int) string{
		"Date,Index,a,b\n":   func(i int) string { return fmt.Sprintf("%s,%.2f", day(i), float64(i*i%7-3)/10) },
		"Date,3 month,a,b\n": func(i int) string { return fmt.Sprintf("%s,%.2f", day(i), float64(i/9)/4) },
		"raw,a,b\n":          printing("%d", func(i int) any { return 202001 + i*i%7 }),
	} {
		text, _ := lines(header, lead)
		if got, err := Parse([]byte(text), Options{}); err != nil || got.Cols != 3 {
			t.Errorf("%s: got %+v, error %v", header, got, err)
		}
	}
}

func TestValues(t *testing.T) {
	for text, want := range map[string][]float64{
		"a,b\n50%,(0.44)\n(25%),-12.5 %\n1,2\n":       {0.5, -0.44, -0.25, -0.125, 1, 2},
		"a;b\n996;1.017\n1.006;12\n7;8\n":             {996, 1017, 1006, 12, 7, 8},
		"a;b\n996;1.017\n1.006;1.5\n7;8\n":            {996, 1.017, 1.006, 1.5, 7, 8},
		"a;b\n3.684;99,86\n3.638;1,5\n7;8\n":          {3684, 99.86, 3638, 1.5, 7, 8},
		",a,b\na,1,\nb,2,5\n":                         {1, 2, 2, 5},
		",a,b,c\na,4,1,2\nb,,5,3\nc,,,6\n":            {4, 1, 2, 1, 5, 3, 2, 3, 6},
		"d,a,b\nJan 20,1,2\nMai 20,3,4\nJun 20,5,7\n": {1, 2, 3, 4, 5, 7},
	} {
		if got, err := Parse([]byte(text), Options{}); err != nil || !slices.Equal(got.Values, want) {
			t.Errorf("%q: got %+v, error %v", text, got, err)
		}
	}
}

func TestStackedMatrices(t *testing.T) {
	const text = ",,a,b\n0,a,,\n0,b,,\n1,a,1.5,2\n1,b,2,5\n2,a,3,1\n2,b,1,4\n"
	got, err := Parse([]byte(text), Options{DropMissing: true})
	if err != nil || !slices.Equal(got.Shape(), []int{2, 2, 2}) ||
		!slices.Equal(got.Values, []float64{1.5, 2, 2, 5, 3, 1, 1, 4}) || got.Warnings != nil {
		t.Errorf("got %+v, error %v", got, err)
	}
	if got, err := Parse([]byte(strings.Replace(text, "3,1", "3,", 1)), Options{DropMissing: true}); err == nil {
		t.Errorf("half a matrix gave %+v", got)
	}
}

func TestDoubts(t *testing.T) {
	long, _ := lines("date,a,b\n", func(i int) string { return day(i % 20) })
	once, _ := lines("date,a,b\n", day)
	for want, text := range map[string]string{
		"rows 2 and 22 have the same date": long,
		"row 42 is a second header":        once + once,
		"row 1 counts from 0":              "0,1,2,3\n" + strings.Repeat("17,20,18,21\n19,21,22,20\n", 4),
	} {
		got, err := Parse([]byte(text), Options{DropMissing: true})
		if err != nil || !strings.Contains(strings.Join(got.Warnings, "\n"), want) {
			t.Errorf("want a warning with %q, got %+v, %v", want, got, err)
		}
	}
}

func TestLongRows(t *testing.T) {
	text := strings.Repeat(strings.Repeat("-12.345678,", 149_999)+"1.5\n", 2)
	if got, err := Parse([]byte(text), Options{}); err != nil || got.Rows != 2 || got.Cols != 150_000 {
		t.Errorf("error %v", err)
	}
}

func TestPointsThatMaySetOffThousands(t *testing.T) {
	const doubtful = "a;b\n3.684;12.100\n3.638;-11.950\n3.606;12\n"
	got, err := Parse([]byte(doubtful), Options{})
	if err != nil || !slices.Equal(got.Values, []float64{3.684, 12.1, 3.638, -11.95, 3.606, 12}) ||
		len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "if it means 3684,") {
		t.Errorf("got %+v, error %v", got, err)
	}
	for _, change := range [][2]string{
		{".", ""}, {";", ","}, // The advice, either way.
		{";", "\t"}, {"3.606", "0.606"}, {"3.606", "3.61"}, {"3.606", "1003.606"}, {"3.606", "996"},
	} {
		text := strings.ReplaceAll(doubtful, change[0], change[1])
		if got, err := Parse([]byte(text), Options{}); err != nil || got.Warnings != nil {
			t.Errorf("%q: got %+v, error %v", text, got, err)
		}
	}
}

func TestTrianglesWithoutTrailingDelimiters(t *testing.T) {
	want := []float64{4, 1.5, 2, 1.5, 5, -3, 2, -3, 6}
	for _, text := range []string{
		"4\n1.5,5\n2,-3,6\n",
		"4,\n1.5,5,\n2,-3,6,\n",
		"4\n1.5 5\n2 -3 6\n",
		"# made on day 3\n4\n1.5\t5\n2\t-3\t6\n",
		"4\n1,5;5\n2;-3;6\n",
		"a,b,c\n4\n1.5,5\n2,-3,6\n",
		"a,4\nb,1.5,5\nc,2,-3,6\n",
		",a,b,c\na,4\nb,1.5,5\nc,2,-3,6\n",
		"Covariances\n\nname;a;b;c\na;4\nb;1,5;5\nc;2;-3;6\n",
		"   a  b c\na  4\nb 1.5 5\nc  2 -3 6\n",
		",0,1,2\n0,4\n1,1.5,5\n2,2,-3,6\n",
	} {
		got, err := Parse([]byte(text), Options{})
		if err != nil || !got.Matrix || !slices.Equal(got.Values, want) ||
			!slices.Contains(got.Notes, "filled the blank triangle from the other") {
			t.Errorf("%q: got %+v, error %v", text, got, err)
		}
	}
	if got, err := Parse([]byte(",a,b\na,1\nb,2,5\n"), Options{}); err != nil ||
		!slices.Equal(got.Values, []float64{1, 2, 2, 5}) {
		t.Errorf("order 2: got %+v, error %v", got, err)
	}
	for _, text := range []string{
		"4\n1,5\n2,3,6\n1,2,3\n", "4\n1,5\n2,,6\n", "1,2\n3,4,5\n6,7,8,9\n", ",a,b,c\na,4\nb,1,5\n",
	} {
		if got, err := Parse([]byte(text), Options{}); err == nil && got.Cols == 3 {
			t.Errorf("%q is no triangle of order 3, but gave %+v", text, got)
		}
	}
}

func TestTriangleLongerThanTheSample(t *testing.T) {
	const n = sampleRows + 20
	entry := func(i, j int) float64 { return float64((i+1)*(j+1)%17) + 0.5 }
	var text strings.Builder
	for i := range n {
		for j := range i + 1 {
			fmt.Fprintf(&text, "%v ", entry(i, j))
		}
		text.WriteString("\n")
	}
	got, err := Parse([]byte(text.String()), Options{})
	if err != nil || len(got.Values) != n*n {
		t.Fatalf("error %v", err)
	}
	for k, x := range got.Values {
		if x != entry(k/n, k%n) {
			t.Fatalf("entry (%d, %d) is %v", k/n, k%n, x)
		}
	}
}

func TestShuffledMatrixIsDoubted(t *testing.T) {
	for text, doubted := range map[string]bool{
		",z,y,x\nx,0.5,1,4\ny,-1,3,1\nz,5,-1,0.5\n": true,
		"z,y,x,\n0.5,1,4,x\n-1,3,1,y\n5,-1,0.5,z\n": true,
		",x,y,z\nx,4,1,0.5\ny,1,3,-1\nz,0.5,-1,5\n": false,
		",z,y,x\na,0.5,1,4\nb,-1,3,1\nc,5,-1,0.5\n": false,
	} {
		got, err := Parse([]byte(text), Options{})
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if strings.Contains(strings.Join(got.Warnings, ""), "the columns' order") != doubted {
			t.Errorf("%q: got warnings %q", text, got.Warnings)
		}
	}
}
