package iterate

import "gonum.org/v1/gonum/floats"

// andersonMemory is how many past steps an extrapolation draws on.
const andersonMemory = 5

// anderson extrapolates a fixed-point iteration (Anderson, J. ACM, 1965): it mixes the recent
// images as their residuals are best mixed to cancel.
type anderson struct {
	// image and residual are the latest. The changes are between neighbours, the newest first.
	image, residual               []float64
	imageChanges, residualChanges [andersonMemory][]float64
	products                      [andersonMemory][andersonMemory]float64
	// count is the number of changes, or −1 if there is no latest.
	count int
}

// andersonVectors is how many vectors an anderson holds.
const andersonVectors = 2 + 2*andersonMemory

// newAnderson works in the given memory.
func newAnderson(memory []float64) anderson {
	size := len(memory) / andersonVectors
	take := func() (part []float64) { part, memory = memory[:size], memory[size:]; return part }
	a := anderson{image: take(), residual: take(), count: -1}
	for k := range andersonMemory {
		a.imageChanges[k], a.residualChanges[k] = take(), take()
	}
	return a
}

func (a *anderson) forget() { a.count = -1 }

// extrapolate takes in an image with its residual, and replaces the image with the next point.
func (a *anderson) extrapolate(image, residual []float64) {
	a.count = min(a.count+1, andersonMemory)
	if a.count > 0 {
		pushChange(&a.imageChanges, image, a.image)
		pushChange(&a.residualChanges, residual, a.residual)
	}
	copy(a.image, image)
	copy(a.residual, residual)
	for i := a.count - 1; i > 0; i-- {
		copy(a.products[i][1:], a.products[i-1][:i])
	}
	var mix [andersonMemory]float64
	for i, change := range a.residualChanges[:a.count] {
		a.products[i][0], mix[i] = floats.Dot(change, a.residualChanges[0]), floats.Dot(change, residual)
	}
	for i, share := range a.solve(mix[:a.count]) {
		floats.AddScaled(image, -share, a.imageChanges[i])
	}
}

func pushChange(changes *[andersonMemory][]float64, to, from []float64) {
	oldest := changes[andersonMemory-1]
	copy(changes[1:], changes[:])
	changes[0] = floats.SubTo(oldest, to, from)
}

// solve solves the normal equations in place, as far as the changes are independent.
func (a *anderson) solve(x []float64) []float64 {
	l := a.products // becomes L·D·Lᵀ
	for i := range x {
		for j := range i + 1 {
			for k := range j {
				l[i][j] -= l[i][k] * l[j][k] * l[k][k]
			}
			if j < i {
				l[i][j] /= l[j][j]
				x[i] -= l[i][j] * x[j]
			}
		}
		if !(l[i][i] > 1e-10*a.products[i][i]) {
			x = x[:i]
			break
		}
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i] /= l[i][i]
		for k := i + 1; k < len(x); k++ {
			x[i] -= l[k][i] * x[k]
		}
	}
	return x
}
