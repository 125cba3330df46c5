// Package estimators has the estimators of covariance that need no solver, and their one list, from
// which validation, flags, help and Python read. A new estimator is a file with its Estimate
// function, a line in All, and a constant in package spd. The list also names those that need a solver.
package estimators

import (
	"context"
	"strings"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/screen"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// Record describes an estimator.
type Record struct {
	Name, About string
	// LeastSamples is the length of the shortest signal that it takes.
	LeastSamples int
	// Complex and Weights say that it takes complex signals, and sample weights.
	Complex, Weights bool
	// Shrinks says that it adds a share of the mean variance to every channel, which can swamp a
	// channel in smaller units.
	Shrinks bool
	// Robust says that it finds its own centre and weights, in many passes over the signal.
	Robust bool
	// FromScatter says that it needs nothing of a signal but its scatter, which overlapping windows can share.
	FromScatter bool
	// FitsMissing says that package batch can fit it to a real signal with gaps.
	FitsMissing bool
	// NeedsSolver says that it has no Estimate, and that package batch computes it.
	NeedsSolver bool
	// Singular reports whether every estimate of order n is singular, for samples of the given rank.
	Singular func(n, rank int) bool
	// Estimate sets the row-major dst to the estimate for a signal. It needs Use(1).
	Estimate func(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict
}

// Signal is one item of an array of signals.
type Signal struct {
	// Source centres the item, if Center is set, except for a Robust estimator.
	Source *geom.Signals
	Item   int
	Center bool
	// Tile is room for the item's samples.
	Tile tile.Tile
	// Overlap, if not nil, gives the item's scatter, and there is then no Tile.
	Overlap *geom.Overlap
	Intake  *geom.Intake
	// Screen finds the item's dropouts.
	Screen *screen.Screen
	// Context and Backend are the call's, for an estimator that needs a workspace of another order.
	Context context.Context
	Backend kernel.Backend
}

// All has every estimator that batch.Covariance takes. The first is the default.
var All = []Record{
	{
		Name: "scm", About: "the sample covariance, divided by T",
		LeastSamples: 1, Complex: true, Weights: true, FromScatter: true, Singular: lacksRank, Estimate: sampleCovariance,
		FitsMissing: true,
	},
	{
		Name: "cov", About: "the sample covariance, divided by T - 1",
		LeastSamples: 2, Complex: true, FromScatter: true, Singular: lacksRank, Estimate: unbiasedCovariance,
		FitsMissing: true,
	},
	{
		Name: "corr", About: "the correlation",
		LeastSamples: 2, Complex: true, FromScatter: true, Singular: lacksRank, Estimate: correlation,
		FitsMissing: true,
	},
	{
		Name: "lwf", About: "Ledoit-Wolf shrinkage, as in scikit-learn",
		LeastSamples: 1, Complex: true, Shrinks: true, Singular: showsNoNoise, Estimate: ledoitWolf.estimate,
	},
	{
		Name: "oas", About: "oracle approximating shrinkage, as in scikit-learn",
		LeastSamples: 1, Complex: true, Shrinks: true, FromScatter: true, Estimate: oracleApproximating.estimate,
		Singular: func(_, rank int) bool { return rank == 0 },
	},
	{
		Name: "sch", About: "Schäfer-Strimmer shrinkage of the correlations, as in pyRiemann",
		LeastSamples: 2, Complex: true, Singular: showsNoNoise, Estimate: schaferStrimmer{}.estimate,
	},
	{
		Name: "mcd", About: "scikit-learn's minimum covariance determinant",
		NeedsSolver: true,
	},
	{
		Name: "auto", About: "robust and shrunk by the data, with nothing to tune",
		LeastSamples: 2, Weights: true, Robust: true, Estimate: autoCovariance,
		FitsMissing: true,
		Singular:    func(_, _ int) bool { return false },
	},
}

func lacksRank(n, rank int) bool { return rank < n }

// showsNoNoise is true of samples that differ only in sign, which a rule that measures their noise leaves as they are.
func showsNoNoise(n, rank int) bool { return rank < min(n, 2) }

// Check refuses complex or weighted signals, if the estimator does not take them.
func (r *Record) Check(isComplex, weighted bool) error {
	switch {
	case isComplex && !r.Complex:
		return fault.Setting.Errorf(
			"the estimator %s has no complex form: choose oas, or solve the problem student", r.Name)
	case weighted && !r.Weights:
		return fault.Setting.Errorf("the estimator %s takes no sample weights or half-life: choose scm or auto", r.Name)
	}
	return nil
}

// Find returns the estimator of that name, or nil.
func Find(name string) *Record {
	for k := range All {
		if All[k].Name == name {
			return &All[k]
		}
	}
	return nil
}

// Names returns the estimators' names.
func Names() []string {
	names := make([]string, len(All))
	for k, record := range All {
		names[k] = record.Name
	}
	return names
}

// Choices returns the names as a phrase: "a, b or c".
func Choices() string {
	names := Names()
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
