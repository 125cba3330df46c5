package problems_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// inputFor returns a shape that a loss accepts.
func inputFor(loss problems.Loss) []int {
	switch {
	case loss == problems.TraceDC:
		return []int{2, 4, 4}
	case loss.ItemAxes() == 3:
		return []int{3, 4, 4}
	}
	return []int{4, 4}
}

func TestNoneNeverLeavesADefaultPenalty(t *testing.T) {
	// In these, λ is a coefficient of the loss.
	coefficients := map[problems.Loss]float64{problems.TraceDC: 0.5, problems.LogDetDist: 1, problems.Broadcast: 2}
	for _, loss := range problems.Losses() {
		got, err := problems.Problem{Loss: loss, Penalty: problems.None}.Resolve(inputFor(loss))
		if loss == problems.GraphicalLasso {
			if !errors.Is(err, spd.ErrSetting) {
				t.Errorf("%s: got λ = %g and the error %v, want a refusal", loss, got.Lambda, err)
			}
		} else if err != nil || got.Lambda != coefficients[loss] {
			t.Errorf("%s: got λ = %g and the error %v, want λ = %g", loss, got.Lambda, err, coefficients[loss])
		}
	}
}

// A result's Problem says None for every loss that takes no penalty, and may be solved again.
func TestAResolvedProblemResolvesToItself(t *testing.T) {
	all := []problems.Problem{{Loss: problems.GraphicalLasso, AutoLambda: true}}
	for _, loss := range problems.Losses() {
		all = append(all, problems.Problem{Loss: loss})
	}
	for _, p := range all {
		once, err := p.Resolve(inputFor(p.Loss))
		if err != nil {
			t.Fatalf("%s: %v", p.Loss, err)
		}
		twice, err := once.Resolve(inputFor(p.Loss))
		if err != nil || !reflect.DeepEqual(once, twice) {
			t.Errorf("%+v became %+v, with the error %v", once, twice, err)
		}
	}
}
