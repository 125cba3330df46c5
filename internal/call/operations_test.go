package call

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/spd"
)

// smallCall returns the operation with its required parameters and operands, on two items.
func smallCall(t *testing.T, op Operation) (c *Call, arrays []spd.Array, shapes [][]int) {
	t.Helper()
	c, err := New(op.Name)
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range op.parameters {
		if p.required {
			if err := c.Flags.Set(p.name, "0.5"); err != nil {
				t.Fatal(err)
			}
		}
	}
	input := spd.NewArray([]float64{2, 1, 1, 3, 4, -1, -1, 1}, 2, 2, 2)
	if _, must := c.Signals(); must {
		input = spd.NewArray([]float64{1, 2, 4, 3, 0, 1, 5, 2, 1, 0, 1, 7}, 2, 2, 3)
	}
	for _, operand := range c.Operands(input.Shape) {
		if operand.ItemAxes == 0 {
			input = spd.NewArray([]float64{0.25, 2}, 2)
		}
		arrays, shapes = append(arrays, input), append(shapes, input.Shape)
	}
	return c, arrays, shapes
}

func TestEachOperationRunsAsPlanned(t *testing.T) {
	for _, op := range Operations {
		t.Run(op.Name, func(t *testing.T) {
			c, arrays, shapes := smallCall(t, op)
			plan, err := c.Plan(shapes)
			if err != nil {
				t.Fatal(err)
			}
			var result batch.Result
			if err := c.Run(context.Background(), &result, arrays); err != nil {
				t.Fatal(err)
			}
			if want := slices.Concat(plan.Batch, plan.Item); !slices.Equal(result.X.Shape, want) {
				t.Errorf("the shape is %v, but the plan's is %v", result.X.Shape, want)
			}
			if slices.ContainsFunc(result.X.Data, math.IsNaN) {
				t.Errorf("the result is %v, with the statuses %v", result.X.Data, result.Status)
			}
			if iterates := len(result.Iterations) > 0; iterates != op.Solves {
				t.Errorf("Solves is %v, but the iterations are %v", op.Solves, result.Iterations)
			}
		})
	}
}

func TestRequiredParametersMayBeZeroButNotAbsent(t *testing.T) {
	for _, op := range Operations {
		for _, p := range op.parameters {
			if !p.required {
				continue
			}
			c, _, shapes := smallCall(t, op)
			if err := c.Flags.Set(p.name, "0"); err != nil {
				t.Fatal(err)
			}
			if _, err := c.Plan(shapes); err != nil {
				t.Errorf("%s --%s 0: %v", op.Name, p.name, err)
			}
			c, _ = New(op.Name)
			if _, err := c.Plan(shapes); err == nil {
				t.Errorf("%s does without --%s", op.Name, p.name)
			}
		}
	}
}

func TestEachOperationHasAPythonWrapper(t *testing.T) {
	paths, _ := filepath.Glob("../../python/spdopt/*.py")
	var source []byte
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		source = append(source, text...)
	}
	for _, op := range Operations {
		if !regexp.MustCompile(`request\(\s*"` + op.Name + `"`).Match(source) {
			t.Errorf("nothing in python/spdopt calls request(%q, …)", op.Name)
		}
	}
}
