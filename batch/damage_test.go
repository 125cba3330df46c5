package batch_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

var damageSeed = flag.Int("damage.seed", 1, "chooses the sizes and the signals of TestDamageIsHarmlessOrWarnedOf")

// recommended are the estimates that the manual recommends or gives by default.
var recommended = map[string]*problems.Problem{"auto": nil, "the default job": {}, "lambda auto": {AutoLambda: true}}

// variancesOf estimates one signal by a problem, or by the estimator auto if that is nil. It returns the
// variances, and the warnings that name a channel or a sample.
func variancesOf(t *testing.T, x *mat.Dense, p *problems.Problem) (variances []float64, warnings []spd.Warning) {
	t.Helper()
	opts := spd.Options{Warn: func(w spd.Warning) {
		if w.Index >= 0 {
			warnings = append(warnings, w)
		}
	}}
	var estimate spd.Array
	if p != nil {
		estimate = try(t, one(x), *p, &batch.Options{Options: opts}).X
	} else {
		err := spd.Covariance(t.Context(), &estimate, one(x), spd.Auto, spd.Sampling{}, &opts)
		if _, isBad := errors.AsType[*spd.ItemError](err); err != nil && !isBad {
			t.Fatal(err)
		}
	}
	n, _ := x.Dims()
	for i := range n {
		variances = append(variances, estimate.Data[i*(n+1)])
	}
	return variances, warnings
}

// harm is what a damage may do to one channel. The stretch is the same in every channel, as are the
// scattered samples, and each has the given share of the signal.
type harm struct {
	rng                *rand.Rand
	channel, neighbour []float64
	stretch            []float64
	from               int
	scattered          []int
	share              float64
}

var damages = map[string]func(h harm){
	"dropout": func(h harm) { clear(h.stretch) },
	"held":    func(h harm) { copy(h.stretch, slices.Repeat(h.stretch[:1], len(h.stretch))) },
	"lost samples": func(h harm) {
		for _, t := range h.scattered {
			h.channel[t] = 0
		}
	},
	"clipping": func(h harm) {
		limit := quantile(deviations(h.channel, 0), 1-h.share)
		for t, x := range h.channel {
			h.channel[t] = min(max(x, -limit), limit)
		}
	},
	"quiet":       func(h harm) { floats.Scale(0.1, h.stretch) },
	"silent":      func(h harm) { floats.Scale(1e-3, h.stretch) },
	"loud regime": func(h harm) { floats.Scale(3, h.stretch) },
	"step":        func(h harm) { floats.AddConst(20, h.stretch) },
	"bridged":     func(h harm) { copy(h.stretch, h.neighbour[h.from:]) },
	"duplicate":   func(h harm) { floats.ScaleTo(h.channel, -2, h.neighbour) },
	"quantised": func(h harm) {
		for t, x := range h.channel {
			h.channel[t] = math.Round(x/(6*h.share)) * 6 * h.share
		}
	},
	"drift": func(h harm) { floats.Add(h.channel, floats.Span(make([]float64, len(h.channel)), 0, 100*h.share)) },
	"burst": func(h harm) {
		for t := range h.stretch {
			h.stretch[t] += 10 * h.rng.NormFloat64()
		}
	},
	"spikes": func(h harm) {
		for _, t := range h.scattered {
			h.channel[t] += 10 * h.rng.NormFloat64()
		}
	},
	"units": func(h harm) { floats.Scale(math.Pow(10, -20*h.share), h.channel) },
}

// damaged returns a copy of x with a damage to some channels.
func damaged(rng *rand.Rand, x *mat.Dense, damage func(harm), share float64, channels ...int) *mat.Dense {
	n, samples := x.Dims()
	y, count := mat.DenseCopyOf(x), int(share*float64(samples))
	h := harm{rng: rng, from: rng.IntN(samples - count + 1), scattered: rng.Perm(samples)[:count], share: share}
	for _, i := range channels {
		h.channel, h.neighbour = y.RawRowView(i), x.RawRowView((i+1)%n)
		h.stretch = h.channel[h.from:][:count]
		damage(h)
	}
	return y
}

func quantile(x []float64, p float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}

func deviations(x []float64, center float64) (distances []float64) {
	for _, v := range x {
		distances = append(distances, math.Abs(v-center))
	}
	return distances
}

// cleanSignal has correlated channels. It is Gaussian and white, or heavy-tailed, or slow.
func cleanSignal(rng *rand.Rand, kind string, n, samples int) *mat.Dense {
	x := kit.Normal(rng, n, samples)
	for t := range samples {
		common, size := rng.NormFloat64(), 1.0
		if kind == "heavy" {
			// Student's law with 6 degrees of freedom, at unit variance.
			size = math.Sqrt(2 / (rng.ExpFloat64() + rng.ExpFloat64() + rng.ExpFloat64()))
		}
		for i := range n {
			value := size * (0.8*x.At(i, t) + 0.6*common)
			if kind == "slow" && t > 0 {
				value = 0.6*x.At(i, t-1) + 0.8*value
			}
			x.Set(i, t, value)
		}
	}
	return x
}

// implausible describes a variance that is over four times outside the range between its channel's
// robust and plain ones, or is empty. A scatter of clean EEG can be three times the plain variance.
func implausible(x *mat.Dense, variances []float64) string {
	for i, variance := range variances {
		channel := x.RawRowView(i)
		plain := stat.PopVariance(channel, nil)
		robust := math.Pow(1.4826*quantile(deviations(channel, quantile(channel, 0.5)), 0.5), 2)
		if !(variance > min(plain, robust)/4 && variance < max(plain, robust)*4) {
			return fmt.Sprintf("channel %d has %.3g, but %.3g plainly and %.3g robustly", i, variance, plain, robust)
		}
	}
	return ""
}

// moved describes a channel, other than the damaged one, whose variance has changed by over 30%, or is empty.
func moved(variances, clean []float64, damaged int) string {
	for i, variance := range variances {
		if i != damaged && !(math.Abs(variance/clean[i]-1) <= 0.3) {
			return fmt.Sprintf("channel %d has gone from %.3g to %.3g", i, clean[i], variance)
		}
	}
	return ""
}

func TestDamageIsHarmlessOrWarnedOf(t *testing.T) {
	rng := kit.Seeded(*damageSeed)
	for _, kind := range []string{"white", "heavy", "slow"} {
		n, samples := 3+rng.IntN(14), 400+rng.IntN(800)
		clean := cleanSignal(rng, kind, n, samples)
		for estimator, p := range recommended {
			t.Run(fmt.Sprintf("%s of %s %d×%d", estimator, kind, n, samples), func(t *testing.T) {
				checkDamages(t, clean, p)
			})
		}
	}
}

func checkDamages(t *testing.T, clean *mat.Dense, p *problems.Problem) {
	n, _ := clean.Dims()
	cleanVariances, warnings := variancesOf(t, clean, p)
	if warnings != nil {
		t.Errorf("the clean signal got %v", warnings)
	}
	shares := []float64{0.01, 0.05, 0.15, 0.3, 0.48, 0.6}
	if testing.Short() {
		shares = []float64{0.48}
	}
	for name, damage := range damages {
		rng := kit.Seeded(*damageSeed + len(name))
		for _, share := range shares {
			channel := rng.IntN(n)
			x := damaged(rng, clean, damage, share, channel)
			variances, warnings := variancesOf(t, x, p)
			fault := implausible(x, variances) + moved(variances, cleanVariances, channel)
			if fault != "" && warnings == nil {
				t.Errorf("%s in %g of channel %d: %s", name, share, channel, fault)
			}

			x = damaged(rng, clean, damage, share, rng.Perm(n)...)
			variances, warnings = variancesOf(t, x, p)
			fault = implausible(x, variances)
			if fault != "" && warnings == nil {
				t.Errorf("%s in %g of every channel: %s", name, share, fault)
			}
		}
	}
}

func TestOneChannelDoesNotInflateAuto(t *testing.T) {
	for _, gain := range []float64{0, 1e-3, 0.1} {
		x := kit.Normal(kit.Seeded(1), 5, 1000)
		floats.Scale(gain, x.RawRowView(0)[:480])
		variances, _ := variancesOf(t, x, nil)
		for i, variance := range variances[1:] {
			kit.Near(t, fmt.Sprint("channel ", i+1, " at the gain ", gain), variance, 1, 0.15)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	every := []int{0, 1, 2, 3}
	for _, c := range []struct {
		name  string
		harm  func(i int, channel, first []float64)
		cause spd.Cause
		index []int
	}{
		{"dropout", func(_ int, x, _ []float64) { clear(x[300:800]) }, spd.Dropout, []int{300}},
		{"brief hold", func(i int, x, _ []float64) { copy(x[17:], slices.Repeat([]float64{0.1 * float64(i)}, 31)) },
			spd.Dropout, []int{17}},
		{"every other sample", func(_ int, x, _ []float64) {
			for t := 1; t < len(x); t += 2 {
				x[t] = 0
			}
		}, spd.Dropout, []int{1}},
		{"suspended", func(i int, x, _ []float64) { clear(x[:40*(i/3)]) }, spd.HeldChannel, []int{3}},
		{"copy", func(i int, x, first []float64) {
			if i == 2 {
				floats.ScaleTo(x, -1e-6, first)
			}
		}, spd.CopiedChannel, []int{2}},
		{"two regimes", func(_ int, x, _ []float64) { floats.Scale(0.01, x[:750]) }, spd.ManyOutliers, every},
	} {
		x := kit.Normal(kit.Seeded(2), 4, 1000)
		for i := range 4 {
			c.harm(i, x.RawRowView(i), x.RawRowView(0))
		}
		for estimator, p := range recommended {
			_, warnings := variancesOf(t, x, p)
			var index []int
			for _, w := range warnings {
				if w.Cause == c.cause {
					index = append(index, w.Index)
				}
			}
			if !slices.Equal(index, c.index) {
				t.Errorf("%s, by %s: %v", c.name, estimator, warnings)
			}
		}
	}
}

func TestAMildChangeOfRegimeIsWarnedOf(t *testing.T) {
	for n := 4; n <= 8; n++ {
		x := kit.Normal(kit.Seeded(n), n, 1000)
		for i := range n {
			floats.Scale(0.1, x.RawRowView(i)[:500])
		}
		variances, warnings := variancesOf(t, x, nil)
		if warnings == nil {
			t.Errorf("%d channels have variances such as %g, of 0.5, with no warning", n, variances[0])
		}
	}
}

func TestADriftThatRaisesLambdaIsNamed(t *testing.T) {
	rng := kit.Seeded(4)
	x := damaged(rng, cleanSignal(rng, "slow", 3, 900), damages["drift"], 0.3, 1)
	checkWarnings(t, one(x), problems.Problem{AutoLambda: true}, spd.Warning{Cause: spd.UnsteadyChannel, Index: 1})
	// Independent channels ask for a strong λ too.
	checkWarnings(t, one(kit.Normal(rng, 3, 900)), problems.Problem{AutoLambda: true})
}

func TestAScaleOfItsOwnIsNotTakenForOutliers(t *testing.T) {
	x := one(kit.Scaled(1e4, kit.Normal(kit.Seeded(3), 3, 200)))
	checkWarnings(t, x, problems.Problem{Loss: problems.Tyler})
	checkWarnings(t, x, problems.Problem{Target: problems.Identity, Lambda: 10})
}
