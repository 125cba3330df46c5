// Package shape does the arithmetic of array shapes and of NumPy's broadcasting.
package shape

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/internal/fault"
)

// MaxSize bounds the elements of an array, so that its bytes fit in an int.
const MaxSize = math.MaxInt / 16

// Size returns the number of elements, or −1 if an axis is negative or the
// axes that are not empty multiply to more than MaxSize.
func Size(shape []int) int {
	size, empty := 1, false
	for _, length := range shape {
		switch {
		case length == 0:
			empty = true
		case length < 0 || length > MaxSize/size:
			return -1
		default:
			size *= length
		}
	}
	if empty {
		return 0
	}
	return size
}

// String writes a shape as a Python tuple.
func String(shape []int) string {
	parts := make([]string, len(shape))
	for i, length := range shape {
		parts[i] = strconv.Itoa(length)
	}
	if len(parts) == 1 {
		return "(" + parts[0] + ",)"
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// Split separates the batch axes from the given number of last axes.
func Split(shape []int, itemAxes int) (batch, item []int) {
	cut := len(shape) - itemAxes
	return shape[:cut:cut], shape[cut:]
}

// Broadcast returns the shape to which a and b both stretch.
func Broadcast(a, b []int) ([]int, error) {
	long, short := a, b
	if len(long) < len(short) {
		long, short = short, long
	}
	if slices.Equal(short, long[len(long)-len(short):]) {
		return long, nil
	}
	joint := append([]int(nil), long...)
	for i, length := range short {
		own := &joint[len(long)-len(short)+i]
		switch {
		case *own == 1:
			*own = length
		case length != 1 && length != *own:
			return nil, fault.Shape.Errorf("the batch shapes %s and %s do not broadcast", String(a), String(b))
		}
	}
	if Size(joint) < 0 {
		return nil, fault.Shape.Errorf("the batch shapes %s and %s broadcast to too many items", String(a), String(b))
	}
	return joint, nil
}

// Stretch maps the items of a broadcast batch to those of one operand.
type Stretch struct {
	own, joint []int
	// Count is the operand's number of items.
	Count int
	// Whole says that the operand has as many items as the batch, so none is repeated.
	Whole bool
}

// NewStretch relates an operand's batch shape to the joint one.
func NewStretch(own, joint []int) Stretch {
	count := Size(own)
	return Stretch{own: own, joint: joint[len(joint)-len(own):], Count: count, Whole: count == Size(joint)}
}

// Index returns the operand's item for an item of the batch.
func (s *Stretch) Index(item int) int {
	if s.Whole {
		return item
	}
	index, step := 0, 1
	for axis := len(s.own) - 1; axis >= 0 && step < s.Count; axis-- {
		if s.own[axis] > 1 {
			index += item % s.joint[axis] * step
			step *= s.own[axis]
		}
		item /= s.joint[axis]
	}
	return index
}
