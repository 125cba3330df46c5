package nifti

import "math"

// Grid returns the lengths of the three axes of space.
func (h *Header) Grid() [3]int {
	grid := [3]int{1, 1, 1}
	copy(grid[:], h.Dims)
	return grid
}

// affine returns the 3×4 matrix, row by row, that maps a voxel's indices to its position in space. It is the
// header's sform if there is one, and otherwise is built from the qform's quaternion, voxel sizes and offset.
func (h *Header) affine() (rows [12]float64, known bool) {
	f := &h.fields
	if f.SformCode > 0 || f.QformCode <= 0 {
		return f.Sform, f.SformCode > 0
	}
	b, c, d := f.Qform[0], f.Qform[1], f.Qform[2]
	a := math.Sqrt(max(0, 1-b*b-c*c-d*d))
	x, y, z := f.Pixdim[1], f.Pixdim[2], f.Pixdim[3]
	if f.Pixdim[0] < 0 {
		z = -z
	}
	return [12]float64{
		x * (a*a + b*b - c*c - d*d), y * 2 * (b*c - a*d), z * 2 * (b*d + a*c), f.Qform[3],
		x * 2 * (b*c + a*d), y * (a*a + c*c - b*b - d*d), z * 2 * (c*d - a*b), f.Qform[4],
		x * 2 * (b*d - a*c), y * 2 * (c*d + a*b), z * (a*a + d*d - b*b - c*c), f.Qform[5],
	}, true
}

// Placed reports whether the header says where the voxels are.
func (h *Header) Placed() bool {
	_, known := h.affine()
	return known
}

// Aligned reports whether two images put their voxels in the same places, as far as both say.
func (h *Header) Aligned(other *Header) bool {
	// This fraction of a voxel allows for a quaternion that was rounded to float32.
	const tolerance = 2e-3
	own, known := h.affine()
	theirs, alsoKnown := other.affine()
	voxelSize, difference := 0.0, 0.0
	for i := range own {
		difference = max(difference, math.Abs(own[i]-theirs[i]))
		if i%4 != 3 { // The last column is the offset.
			voxelSize = max(voxelSize, math.Abs(own[i]))
		}
	}
	return !known || !alsoKnown || difference <= tolerance*voxelSize
}
