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
	Owner string
	Err   error
}

// Fail records a wrong setting, unless there is an error already.
func (c *Checker) Fail(format string, args ...any) {
	if c.Err == nil {
		c.Err = fault.Setting.Errorf(format, args...)
	}
}

// Only refuses a setting that is given but not used.
func (c *Checker) Only(used bool, name string, given bool) {
	if given && !used {
		c.Fail("%s is not used by %s", name, c.Owner)
	}
}

// Resolve checks the parameters that are used and fills in their defaults. It refuses any
// other of all that is given.
func (c *Checker) Resolve(all []*Parameter, uses []Use) {
	uses = c.Applying(uses)
	for _, p := range all {
		c.Only(Takes(uses, p), p.String(), c.Has(p))
	}
	for _, use := range uses {
		field, within := c.Field(use.Parameter), cmp.Or(use.Within, Positive)
		switch {
		case field.IsZero():
			if use.Default != nil {
				c.Set(use.Parameter, use.Default)
			}
		case field.CanInt() && field.Int() < 0:
			c.Fail("%s must be positive, but is %d", use, field.Int())
		case field.CanFloat() && !(field.Float() > within.Above && field.Float() < within.Below):
			c.Fail("%s must be %v, but is %g", use, within, field.Float())
		case use.Choices != nil && !slices.Contains(use.Choices, field.String()):
			c.Fail("unknown %s %q: choose %s", use, field.String(), strings.Join(use.Choices, " or "))
		}
	}
}
