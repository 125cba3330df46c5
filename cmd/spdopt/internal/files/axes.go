package files

import (
	"fmt"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
)

// MoveItemLast moves an item's axes from the front to the back. In a group, the axis that
// follows those of a member counts the members.
func (in *Input) MoveItemLast(memberAxes int, group bool) error {
	rank := len(in.dims)
	if memberAxes == 0 || rank <= memberAxes {
		return nil
	}
	array, err := in.inMemory()
	if err != nil {
		return err
	}
	array = array.Rotated(0, memberAxes)
	if group {
		array = array.Rotated(0, 1).Rotated(rank-1-memberAxes, rank-1)
	}
	in.source, in.dims, in.stream = array, array.Shape(), false
	return nil
}

// inMemory returns the input as an array in memory, which it loads if need be.
func (in *Input) inMemory() (*strided.Array, error) {
	if array, ok := in.source.(*strided.Array); ok {
		return array, nil
	}
	most := strided.MaxSize / in.Field.Parts()
	if shape.Size(in.dims) > most {
		return nil, in.withName(fmt.Errorf("--batch-last holds an array in memory, up to %d numbers: "+
			"save it with the batch axes first", most))
	}
	stores := strided.NewFloats(in.Field.Parts())
	return strided.RowMajor(in.dims).View(stores...), in.copyTo(stores.WriteValues)
}

// FlattenVector makes a list of a MATLAB row or column.
func (in *Input) FlattenVector() {
	if in.Variable != "" && len(in.dims) == 2 && min(in.dims[0], in.dims[1]) == 1 {
		in.dims = []int{shape.Size(in.dims)}
	}
}

// FindMatrices runs a search for matrices on other axes than the items'. A long stream is not examined.
func (in *Input) FindMatrices(search *call.MatrixSearch) (axes call.AxisPair, found bool, err error) {
	if search == nil || in.stream && shape.Size(in.dims) > 16*spoolFloats {
		return axes, false, nil
	}
	if err := in.Spool(); err != nil {
		return axes, false, err
	}
	axes, found = search.Find(func(k int) complex128 {
		var element [1]complex128
		if err == nil {
			err = in.ReadComplex(element[:], k)
		}
		return element[0]
	})
	return axes, found && err == nil, err
}
