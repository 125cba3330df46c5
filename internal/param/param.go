// Package param checks numeric settings whose zero value means the default.
package param

import (
	"fmt"
	"math"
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

// Checker keeps the first error among a list of settings.
type Checker struct {
	// Owner names what the settings belong to, as in "solver pg".
	Owner string
	Err   error
}

// Fail records an error unless there is one already.
func (c *Checker) Fail(format string, args ...any) {
	if c.Err == nil {
		c.Err = fmt.Errorf(format, args...)
	}
}

// Only refuses a setting that is given but not used.
func (c *Checker) Only(used bool, name string, given bool) {
	if given && !used {
		c.Fail("%s is not used by %s", name, c.Owner)
	}
}

// Number checks a setting, and gives it its default if it is used and zero.
func (c *Checker) Number(used bool, name string, value *float64, byDefault float64, within Range) {
	c.Only(used, name, *value != 0)
	switch {
	case !used:
	case *value == 0:
		*value = byDefault
	case !(*value > within.Above && *value < within.Below):
		c.Fail("%s must be %v, but is %g", name, within, *value)
	}
}
