package call

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/spd"
)

func adviserOf(t *testing.T, voice Voice, line string, dims ...int) Adviser {
	t.Helper()
	words := strings.Fields(line)
	c, err := New(words[0])
	if err == nil {
		err = c.Flags.Parse(words[1:])
	}
	if err != nil {
		t.Fatal(err)
	}
	plan, err := c.Plan([][]int{dims})
	if err != nil {
		t.Fatal(err)
	}
	return c.Adviser(plan, voice)
}

func TestWarningsDependOnNeitherOrderNorChunks(t *testing.T) {
	var all []spd.Warning
	for item := 3; item < 100; item++ {
		all = append(all, spd.Warning{Cause: "new", Item: item, Index: -1})
	}
	for member := range 25 {
		all = append(all, spd.Warning{Cause: spd.SkippedMember, Item: 40, Index: 2 * member})
	}
	all = append(all, spd.Warning{Cause: spd.SkippedMember, Item: 9, Index: 1})
	want := []string{
		"a bad member was left out (member 1 of item 9; members 0, 2, 4, 6, 8, 10, 12, 14, 16, 18 and 15 more of item 40)",
		"new (item 3; item 4; item 5; item 6; item 7; …)",
	}
	adviser, random := adviserOf(t, Voice{}, "batch --problem mean", 100, 50, 2, 2), rand.New(rand.NewPCG(1, 2))
	for _, chunk := range []int{1, 7, 100} {
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		var w Warnings
		for _, warning := range all {
			first := warning.Item / chunk * chunk
			warning.Item -= first
			w.From(first)(warning)
		}
		if got := adviser.Warnings(&w); !slices.Equal(got, want) {
			t.Errorf("chunks of %d give %q", chunk, got)
		}
	}
}

func TestAdviceNamesOnlyWhatIsNewAndAccepted(t *testing.T) {
	for _, c := range []struct {
		line         string
		status       spd.Status
		names, omits string
	}{
		{"batch --lambda 0.01", spd.Diverged, "a larger --lambda", "ridge"},
		{"batch --lambda 0", spd.Diverged, "a larger --lambda", "ridge"},
		{"batch --lambda auto", spd.Diverged, "--estimator auto", "--lambda"},
		{"batch --penalty none", spd.Diverged, "--penalty ridge", "--lambda"},
		{"batch --penalty mcp", spd.Diverged, "--penalty ridge", "--lambda"},
		{"batch --penalty trace", spd.Diverged, "--penalty ridge", "--lambda"},
		{"batch --problem glasso", spd.Diverged, "no variance", "--lambda"},
		{"batch --half-life 3", spd.Diverged, "a larger --half-life", "more samples"},
		{"batch", spd.NotPositive, "--estimator auto", "--floor"},
		{"batch", spd.MaxIter, "--max-iter", "--radius"},
		{"batch", spd.Stalled, "another --solver", "auto"},
		{"batch --solver crpg", spd.Stalled, "--solver auto", "another"},
	} {
		got := adviserOf(t, Voice{}, c.line, 4, 40).Status(c.status)
		if !strings.Contains(got, c.names) || strings.Contains(got, c.omits) {
			t.Errorf("%s, %s: %s", c.line, c.status, got)
		}
	}
}

func TestAdviceLeadsWithTheAutoEstimatorWhereItWorks(t *testing.T) {
	const covAuto = "spdopt cov --estimator auto"
	for _, c := range []struct {
		line     string
		cause    spd.Cause
		remedies string
	}{
		{"batch --window 3", spd.FewSamples, covAuto + ", or --lambda auto, or a larger --window"},
		{"batch --window 1", spd.FewSamples, "a larger --window"},
		{"cov --window 3", spd.FewSamples, "--estimator auto, or a larger --window"},
		{"batch", spd.MovedCenter, covAuto + ", or --center joint --target mad"},
		{"batch --half-life 9 --center joint", spd.MovedTarget, covAuto + ", or --target mad"},
	} {
		var w Warnings
		w.From(0)(spd.Warning{Cause: c.cause, Item: -1, Index: -1})
		got := adviserOf(t, Voice{}, c.line, 4, 40).Warnings(&w)[0]
		if !strings.HasSuffix(got, ": try "+c.remedies) {
			t.Errorf("%s: %s", c.line, got)
		}
	}
	got := adviserOf(t, Voice{}, "batch --lambda 0.01", 4, 40).Status(spd.Diverged)
	if !strings.Contains(got, covAuto+", or --lambda auto") {
		t.Errorf("diverged: %s", got)
	}
}

func TestPythonSpellsKeywords(t *testing.T) {
	got := Voice{Python: true}.spell(autoLambda, usualFloor, change{"skip-bad", "true"})
	if want := `lam="auto", floor=1e-6, skip_bad=True`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
