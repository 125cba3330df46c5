package files

import (
	"fmt"
	"math/cmplx"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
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

// SymmetricInFront reports whether a sample shows symmetric or Hermitian matrices on the first
// two axes, and not on the last two. A long stream is not examined.
func (in *Input) SymmetricInFront() (bool, error) {
	dims, size := in.dims, shape.Size(in.dims)
	if len(dims) < 3 || dims[0] != dims[1] || dims[0] < 2 || size == 0 || in.stream && size > 16*spoolFloats {
		return false, nil
	}
	if err := in.Spool(); err != nil {
		return false, err
	}
	count, n := size/dims[0]/dims[0], dims[len(dims)-1]
	for _, first := range []int{0, count / 2, count - 1} {
		symmetric, varied, err := in.sampleMatrix(first, dims[0], count)
		if err != nil || !symmetric || !varied {
			return false, err
		}
	}
	if n != dims[len(dims)-2] {
		return true, nil
	}
	symmetric, _, err := in.sampleMatrix(0, n, 1)
	return !symmetric, err
}

// sampleMatrix examines a corner of an n×n matrix whose elements are step apart. A corner that is not
// varied may be symmetric only because its elements are equal.
func (in *Input) sampleMatrix(first, n, step int) (symmetric, varied bool, err error) {
	var corner [6][6]complex128
	side, largest, asymmetry := min(n, len(corner)), 0.0, 0.0
	for k := range side * side {
		i, j := k/side, k%side
		if err := in.ReadComplex(corner[i][j:j+1], first+(i*n+j)*step); err != nil {
			return false, false, err
		}
		largest = max(largest, cmplx.Abs(corner[i][j]))
		if j < i {
			asymmetry = max(asymmetry, cmplx.Abs(corner[i][j]-cmplx.Conj(corner[j][i])))
		}
	}
	return asymmetry <= 1e-5*largest, corner[0][0] != corner[0][1], nil
}
