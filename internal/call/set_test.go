package call

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// A number or a boolean whose flag was not made by addFlag would have no variable for Set to store in.
func TestSetReachesEveryFlag(t *testing.T) {
	samples := map[string]struct {
		value any
		text  string
	}{"float64": {0.1, "0.1"}, "int": {math.MaxInt16, "32767"}, "bool": {true, "true"}, "name": {"x", "x"}}
	for _, op := range Operations {
		c, err := New(op.Name)
		if err != nil {
			t.Fatal(err)
		}
		c.Flags.VisitAll(func(flag *pflag.Flag) {
			sample := samples[flag.Value.Type()]
			err := c.Set(flag.Name, sample.value)
			if err != nil || !flag.Changed || flag.Value.String() != sample.text {
				t.Errorf("%s --%s is %s after Set(%v): %v", op.Name, flag.Name, flag.Value, sample.value, err)
			}
		})
	}
}

func TestItemsFollowTheSettings(t *testing.T) {
	for _, test := range []struct {
		operation, flags string
		extras           []string
		want             []Item
	}{
		{"batch", "", nil, []Item{ItemSignalOrMatrix}},
		{"batch", "--problem glasso", nil, []Item{ItemSignalOrMatrix}},
		{"batch", "--problem gauss --no-center", nil, []Item{ItemSignal}},
		{"batch", "", []string{"sample-weights"}, []Item{ItemSignal, ItemWeights}},
		{"batch", "--problem tyler", []string{"init"}, []Item{ItemSignal, ItemMatrix}},
		{"batch", "--problem median", []string{"weights", "target"}, []Item{ItemGroup, ItemWeights, ItemMatrix}},
		{"batch", "--problem logdet-cubic", nil, []Item{ItemMatrix}},
		{"cov", "", nil, []Item{ItemSignal}},
		{"mean", "", []string{"weights"}, []Item{ItemGroup, ItemWeights}},
		{"tangent", "--inverse", nil, []Item{ItemVector, ItemMatrix}},
		{"geodesic at", "", nil, []Item{ItemMatrix, ItemMatrix, ItemNumber}},
	} {
		c, err := New(test.operation)
		if err != nil {
			t.Fatal(err)
		}
		if err := c.Flags.Parse(strings.Fields(test.flags)); err != nil {
			t.Fatal(err)
		}
		c.Extras = test.extras
		got, err := c.Items()
		if err != nil || !slices.Equal(got, test.want) {
			t.Errorf("%s %s with %v has the items %q: %v", test.operation, test.flags, test.extras, got, err)
		}
	}
}
