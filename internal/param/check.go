package param

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/internal/fault"
)

// Range is the open interval that a setting must lie in.
type Range struct{ Above, Below float64 }

// Common ranges.
var (
	Positive   = Range{0, math.Inf(1)}
	Fraction   = Range{0, 1}
	AboveOne   = Range{1, math.Inf(1)}
	AtLeastOne = Range{math.Nextafter(1, 0), math.Inf(1)}
)

// contains is false for NaN.
func (r Range) contains(x float64) bool { return x > r.Above && x < r.Below }

func (r Range) String() string {
	switch {
	case r == AtLeastOne:
		return "a finite number of at least 1"
	case math.IsInf(r.Below, 1):
		return fmt.Sprintf("a finite number above %g", r.Above)
	}
	return fmt.Sprintf("between %g and %g", r.Above, r.Below)
}

// Checker keeps the first error among a struct's settings.
type Checker struct {
	Values
	// Owner names what the settings belong to, as in "solver pg".
	Owner fmt.Stringer
	Err   error
}

// Fail records a wrong setting, unless there is an error already.
func (c *Checker) Fail(format string, args ...any) {
	if c.Err == nil {
		c.Err = fault.Setting.Errorf(format, args...)
	}
}

// RefuseUnused records an error if the named setting is given but not used.
func (c *Checker) RefuseUnused(name string, given, used bool) {
	if given && !used {
		c.Fail("%s is not used by %s", name, c.Owner)
	}
}

// Resolve checks the parameters that are used, and fills in their defaults. Any other
// parameter in all must not be given.
func (c *Checker) Resolve(all []*Parameter, lists ...[]Use) {
	var memory [16]Use // This spares an allocation.
	uses := memory[:0]
	for _, list := range lists {
		uses = c.appendApplying(uses, list)
	}
	for _, p := range all {
		c.RefuseUnused(p.String(), c.Has(p), Takes(uses, p))
	}
	for _, use := range uses {
		field := c.Field(use.Parameter)
		within := cmp.Or(use.Within, Positive)
		switch {
		case field.IsZero():
			if use.Default != nil {
				c.Set(use.Parameter, use.Default)
			}
		case field.CanInt() && field.Int() < 0:
			c.Fail("%s must be positive, but is %d", use, field.Int())
		case field.CanFloat() && !within.contains(field.Float()):
			c.Fail("%s must be %v, but is %g", use, within, field.Float())
		case use.Choices != nil && !slices.Contains(use.Choices, field.String()):
			c.Fail("unknown %s %q: choose %s", use, field.String(), strings.Join(use.Choices, " or "))
		}
	}
}
