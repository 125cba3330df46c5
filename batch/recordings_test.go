package batch_test

import (
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

var trials = []string{"eeg/ssvep_a_raw", "eeg/ssvep_b_filterbank", "eeg/motor_8_30hz", "meg/neuromag_mixed_units"}

func checkOptimal(t *testing.T, input spd.Array, p problems.Problem) {
	r := solve(t, input, p, nil)
	for k := range r.Status {
		norm := kit.Norm(reference{r.Problem, input.Index(k)}.gradient(r.X.Sym(k)))
		kit.Near(t, string(r.Problem.Loss)+"'s gradient", norm, 0, 1e-7)
	}
}

func batchOfOne(a spd.Array) spd.Array { return spd.NewArray(a.Data, append([]int{1}, a.Shape...)...) }

func TestOptimalOnRecordings(t *testing.T) {
	for _, name := range trials {
		t.Run(name, func(t *testing.T) {
			signals := recording(t, name)
			checkOptimal(t, signals, problems.Problem{})
			checkOptimal(t, batchOfOne(covariancesOf(t, signals)), problems.Problem{Loss: problems.Mean})
		})
	}
	t.Run("eeg/avgref_cov60", func(t *testing.T) {
		s := recording(t, "eeg/avgref_cov60")
		r := solve(t, s, problems.Problem{}, nil)
		// The eigenvalue that rounding made negative is read as zero.
		scales := kit.Power(reference{r.Problem, s}.target(), 0.5)
		clipped := kit.Function(kit.Congruent(kit.Power(scales, -1), s.Sym(0)), func(v float64) float64 { return max(v, 0) })
		want := reference{r.Problem, one(kit.Congruent(scales, clipped))}
		want.Target, want.TargetMatrix = problems.Given, one(kit.Product(scales, scales))
		kit.Near(t, "gradient", kit.Norm(want.gradient(r.X.Sym(0))), 0, 1e-7)
	})
	for _, name := range []string{"eeg/blinks", "meg/kit_tesla"} {
		t.Run(name, func(t *testing.T) { checkOptimal(t, batchOfOne(recording(t, name)), problems.Problem{}) })
	}
}

func TestOptimalOnSyntheticData(t *testing.T) {
	for _, loss := range []problems.Loss{problems.Gauss, problems.Student, problems.Mean} {
		checkOptimal(t, inputFor(loss, 1, 40, 12), problems.Problem{Loss: loss})
	}
}

func TestRobustLossesOnRecordings(t *testing.T) {
	for _, name := range trials {
		t.Run(name, func(t *testing.T) {
			signals := recording(t, name)
			expect(t, try(t, signals, problems.Problem{Loss: problems.Tyler}, nil), spd.OK)
			for _, loss := range []problems.Loss{problems.Median, problems.TrimmedMean} {
				expect(t, try(t, covariancesOf(t, signals), problems.Problem{Loss: loss}, nil), spd.OK)
			}
		})
	}
}

func TestDiffusionTensors(t *testing.T) {
	count := map[spd.Status]int{}
	for _, status := range try(t, recording(t, "dti/small_64D_tensors"), problems.Problem{}, nil).Status {
		count[status]++
	}
	if count[spd.OK] != 972 || count[spd.NotPositive] != 28 {
		t.Errorf("got %v", count)
	}
}

func TestSolversAgreeOnEEG(t *testing.T) {
	checkSolversAgree(t, covariancesOf(t, recording(t, "eeg/ssvep_a_raw")), problems.Problem{Loss: problems.Mean})
}

func TestEveryPenaltyOnReturns(t *testing.T) {
	returns := recording(t, "finance/pypfopt_returns")
	for _, penalty := range problems.Penalties() {
		r := solve(t, returns, problems.Problem{Penalty: penalty}, nil)
		want := reference{r.Problem, returns}
		checkMinimum(t, want.objective, r.X.Sym(0), r.Objective[0])
	}
}
