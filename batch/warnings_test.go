package batch_test

import (
	"math"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

func checkWarnings(t *testing.T, input spd.Array, p problems.Problem, want ...spd.Warning) {
	t.Helper()
	var got []spd.Warning
	try(t, input, p, &batch.Options{Options: spd.Options{Warn: func(w spd.Warning) { got = append(got, w) }}})
	if !slices.Equal(got, want) {
		t.Errorf("%s, %s, %s on %v: got %v, want %v", p.Loss, p.Center, p.Target, input.Shape, got, want)
	}
}

func TestOutliersAreWarnedOf(t *testing.T) {
	x := spd.NewArray(kit.Flatten(kit.Normal(kit.Seeded(1), 3*5, 500)), 3, 5, 500)
	after := spd.NewArray(nil, 500)
	for k := range 500 {
		if k < 25 {
			x.Index(1).Index(3).Data[k] += 50
		} else {
			after.Data[k] = 1
		}
	}
	center := spd.Warning{Cause: spd.MovedCenter, Item: 1, Index: 3}
	target := spd.Warning{Cause: spd.MovedTarget, Item: 1, Index: 3}
	checkWarnings(t, x, problems.Problem{}, center, target)
	checkWarnings(t, x, problems.Problem{Target: problems.Scaled}, center, target)
	checkWarnings(t, x, problems.Problem{Loss: problems.Tyler}, center)
	checkWarnings(t, x, problems.Problem{Target: problems.MAD}, center)
	checkWarnings(t, x, problems.Problem{Center: problems.MedianCenter}, target)
	checkWarnings(t, x, problems.Problem{Center: problems.JointCenter, Target: problems.MAD})
	checkWarnings(t, x, problems.Problem{Loss: problems.Gauss})
	checkWarnings(t, x, problems.Problem{Sampling: spd.Sampling{Weights: &after}})
}

func TestCleanSignalsGetNoWarning(t *testing.T) {
	rng := kit.Seeded(1)
	for _, samples := range []int{8, 20, 50, 160, 1000} {
		gauss, student := spd.NewArray(nil, 20000/samples, 3, samples), spd.NewArray(nil, 20000/samples, 3, samples)
		for k := range gauss.Data {
			x := rng.NormFloat64()
			gauss.Data[k], student.Data[k] = 100+x, rng.NormFloat64()/math.Sqrt((x*x+2*rng.ExpFloat64()+2*rng.ExpFloat64())/5)
		}
		checkWarnings(t, gauss, problems.Problem{})
		checkWarnings(t, gauss, problems.Problem{Sampling: spd.Sampling{NoCenter: true}})
		checkWarnings(t, student, problems.Problem{})
	}
}

func TestRecordingsGetNoWarning(t *testing.T) {
	for _, name := range kit.Signals {
		checkWarnings(t, recording(t, name), problems.Problem{})
		checkWarnings(t, recording(t, name), problems.Problem{AutoLambda: true})
	}
}

func TestFewSamplesAreWarnedOf(t *testing.T) {
	few, none := spd.Warning{Cause: spd.FewSamples, Item: -1, Index: -1}, spd.NewArray(nil, 0, 16, 100)
	checkWarnings(t, none, problems.Problem{})
	checkWarnings(t, none, problems.Problem{Sampling: spd.Sampling{Window: 17}}, few)
	checkWarnings(t, none, problems.Problem{Sampling: spd.Sampling{HalfLife: 3}}, few)
	checkWarnings(t, none, problems.Problem{Sampling: spd.Sampling{Window: 16}, AutoLambda: true})
	checkWarnings(t, inputFor(problems.Student, 1, 2, 4), problems.Problem{Sampling: spd.Sampling{Window: 4}}, few)
	checkWarnings(t, inputFor(problems.Gauss, 1, 2, 4), problems.Problem{})
}
