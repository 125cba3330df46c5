//go:build amd64 && !purego

package kernel

import (
	"fmt"
	"runtime/debug"
	"testing"
)

func TestSingleStaysInsideItsMemory(t *testing.T) {
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		for _, n := range append(orders(), 101) {
			t.Run(fmt.Sprintf("n=%d", n), func(t *testing.T) {
				defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
				for _, atEnd := range []bool{false, true} {
					r := open(n)
					r.allocate = guarded(t, atEnd)
					r.Kernels.(*single).allocate = r.allocate
					r.conformAlone(t)
				}
			})
		}
	})
}
