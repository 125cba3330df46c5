package main

import (
	"fmt"
)

// Orders 2 and 3 are decomposed in closed form, as kernel/plain_closed.go explains. The work is
// cut into short stages, so that each overlaps with the next panel's.
const maxClosedForm = 3

func closedForms(m *machine) {
	for n := 2; n <= maxClosedForm; n++ {
		m.fixed = map[string]int{"n": n, "rowStep": m.size(n)}
		m.procedure(fmt.Sprintf("closedForm[%d]", n),
			"(values, vectors, a, work *float64, valuesPanel, vectorsPanel, aPanel, panels int, ahead uintptr, lines int)",
			func() { m.closedForm(n) })
		m.procedure(fmt.Sprintf("exactBounds[%d]", n),
			"(spectrum, values *float64, limit, furthest float64, valuesPanel, panels int)", func() { m.exactBounds(n) })
		m.procedure(fmt.Sprintf("compose[%d]", n),
			"(dst, values, vectors *float64, dstPanel, valuesPanel, vectorsPanel, panels int)", func() { m.compose(n) })
	}
	m.fixed = nil
}

// A panel's work array has these vectors.
const (
	closedMatrix   = 0  // the lower triangle, normalised
	closedUnit     = 6  // what it was divided by
	closedDeviator = 7  // the diagonal, less its mean
	closedCosine   = 10 // |cos 3θ|, and then the isolated eigenvalue of the deviator
	closedSize     = 11 // the deviator's size, with the sign of its determinant
	closedBlock    = 12 // the lower triangle of the 2×2 block that is left
	closedWork     = 15
)

func (m *machine) closedForm(n int) {
	workPointer := []pointer{{"work", number(m.size(closedWork))}}
	withInput := append(m.ownSteps("a"), workPointer...)
	withOutputs := append(workPointer, m.ownSteps("values", "vectors")...)
	triangle := closedMatrix
	if n == 2 {
		triangle = closedBlock
	}
	m.eachPanel(withInput, func() {
		m.fetchAhead()
		a, work := m.arg("a"), m.arg("work")
		var entries []vector
		largest, nonFinite := m.constant(smallestNormal), m.constant(0)
		for i := range n {
			for j := range i + 1 {
				x := m.load(m.at(a, i*n+j))
				m.flagNonFinite(nonFinite, x)
				largest = m.max(largest, m.abs(x))
				entries = append(entries, x)
			}
		}
		unit, inverse := m.unitOf(largest)
		m.store(m.at(work, closedUnit), m.add(unit, nonFinite))
		for k, x := range entries {
			m.scale(x, inverse)
			m.store(m.at(work, triangle+k), x)
		}
		if n == 3 {
			m.measureDeviator(work, entries)
		}
	})
	if n == 3 {
		m.eachPanel(workPointer, m.isolateValue)
		m.eachPanel(withOutputs, m.isolateVector)
		m.eachPanel(withOutputs, m.splitOff)
	}
	m.eachPanel(withOutputs, func() { m.turnBlock(n) })
}

func (m *machine) dot(x []vector, y ...source) vector {
	sum := m.mul(x[0], y[0])
	for k := 1; k < len(x); k++ {
		m.addMul(sum, x[k], y[k])
	}
	return sum
}

// minor returns a·b − c·d.
func (m *machine) minor(a, b, c, d vector) vector {
	x := m.mul(a, b)
	m.subMul(x, c, d)
	return x
}

// measureDeviator takes the lower triangle of A, and stores what the characteristic cubic needs. The deviator is
// B = A − tr(A)/3·I. With p² = tr(B²)/6, its eigenvalues are 2p·cos θ for the angles with cos 3θ = det(B)/2p³.
func (m *machine) measureDeviator(work integer, a []vector) {
	third := m.constant(1. / 3)
	first, second := m.mul(m.sub(a[0], a[2]), third), m.mul(m.sub(a[2], a[5]), third)
	both := m.add(first, second)
	b := []vector{m.add(first, both), m.sub(second, first), m.negate(m.add(both, second))}
	square := m.mul(m.dot(b, b[0], b[1], b[2]), m.constant(1./6))
	m.addMul(square, m.dot([]vector{a[1], a[3], a[4]}, a[1], a[3], a[4]), m.constant(1./3))
	// Any axis serves a multiple of the identity.
	isIsotropic := m.compare(square, less, m.constant(0x1p-200))
	b[0], square = m.choose(isIsotropic, m.constant(1), b[0]), m.choose(isIsotropic, m.constant(1), square)
	for k, x := range b {
		m.store(m.at(work, closedDeviator+k), x)
	}
	determinant := m.mul(b[0], m.minor(b[1], b[2], a[4], a[4]))
	m.subMul(determinant, a[1], m.minor(a[1], b[2], a[4], a[3]))
	m.addMul(determinant, a[3], m.minor(a[1], a[4], b[1], a[3]))
	inverse := m.inverseRoot(square)
	cosine := m.mul(m.mul(m.abs(determinant), inverse), m.mul(m.mul(inverse, m.constant(0.5)), inverse))
	m.store(m.at(work, closedCosine), cosine)
	m.store(m.at(work, closedSize), m.withSign(m.mul(square, inverse), determinant))
}

// largestRoot gives the largest y with y³ − 3y = 2r to 1e-8, for r in [0, 1].
var largestRoot = [...]float64{
	1.7320508159, 0.3333325411, -0.0962066163, 0.049198029096, -0.030191564938,
	0.018745784574, -0.0098605080417, 0.0035434302553, -0.00061191780977,
}

// isolateValue finds the deviator's eigenvalue of largest magnitude, by one Newton step from largestRoot.
func (m *machine) isolateValue() {
	work := m.arg("work")
	r := m.load(m.at(work, closedCosine))
	y := m.polynomial(r, largestRoot[:]...)
	residual := m.constant(-3)
	m.addMul(residual, y, y)
	slope := m.constant(6)
	m.addMul(slope, residual, m.constant(3))
	m.mulLess(residual, y, m.add(r, r))
	m.store(m.at(work, closedCosine), m.mul(m.sub(y, m.div(residual, slope)), m.at(work, closedSize)))
}

// isolateVector writes the largest column of the adjugate, at unit length, as the last vector.
func (m *machine) isolateVector() {
	work, vectors := m.arg("work"), m.arg("vectors")
	value := m.load(m.at(work, closedCosine))
	b := each(3, func(k int) vector { return m.sub(m.load(m.at(work, closedDeviator+k)), value) })
	xy := m.load(m.at(work, closedMatrix+1))
	xz := m.load(m.at(work, closedMatrix+3))
	yz := m.load(m.at(work, closedMatrix+4))
	v := []vector{m.minor(b[1], b[2], yz, yz), m.minor(xz, yz, xy, b[2]), m.minor(xy, yz, xz, b[1])}
	columns := [][]vector{{v[1], m.minor(b[0], b[2], xz, xz), m.minor(xy, xz, yz, b[0])}}
	columns = append(columns, []vector{v[2], columns[0][2], m.minor(b[0], b[1], xy, xy)})
	pivot := v[0]
	for k, column := range columns {
		better := m.compare(pivot, less, column[k+1])
		pivot = m.choose(better, column[k+1], pivot)
		v = each(3, func(i int) vector { return m.choose(better, column[i], v[i]) })
	}
	// Scaling the pivot to exactly 1 first keeps an axis exact.
	inverse := m.div(m.constant(1), pivot)
	one := m.constant(1)
	v = each(3, func(i int) vector { return m.choose(m.compare(v[i], equal, pivot), one, m.mul(v[i], inverse)) })
	inverse = m.inverseRoot(m.dot(v, v[0], v[1], v[2]))
	for i, x := range v {
		m.store(m.at(vectors, 3*i+2), m.mul(x, inverse))
	}
}

// splitOff completes the last vector to a basis, and finds the matrix in that basis.
func (m *machine) splitOff() {
	work, vectors := m.arg("work"), m.arg("vectors")
	column := func(j int) []vector { return each(3, func(i int) vector { return m.load(m.at(vectors, 3*i+j)) }) }
	times := func(x []vector) []vector {
		return each(3, func(i int) vector {
			entry := func(j int) source { return m.at(work, closedMatrix+max(i, j)*(max(i, j)+1)/2+min(i, j)) }
			return m.dot(x, entry(0), entry(1), entry(2))
		})
	}
	v := column(2)
	av := times(v)
	m.store(m.at(m.arg("values"), 2), m.mul(m.dot(v, av[0], av[1], av[2]), m.at(work, closedUnit)))

	// These are two columns of the reflector that takes v to the last axis.
	sign := m.withSign(m.constant(1), v[2])
	gain := m.div(m.constant(1), m.add(m.abs(v[2]), m.constant(1)))
	var basis [2][]vector
	for j := range basis {
		scaled := m.mul(v[j], gain)
		basis[j] = each(2, func(i int) vector {
			identity := 0.0
			if i == j {
				identity = 1
			}
			x := m.constant(identity)
			m.subMul(x, scaled, v[i])
			return x
		})
		basis[j] = append(basis[j], m.negate(m.mul(sign, v[j])))
		for i, x := range basis[j] {
			m.store(m.at(vectors, 3*i+j), x)
		}
	}
	for k, pairs := range [][]int{{0, 1}, {1}} {
		product := times(basis[k])
		for _, j := range pairs {
			m.store(m.at(work, closedBlock+k+j), m.dot(basis[j], product[0], product[1], product[2]))
		}
	}
}

// turnBlock diagonalises the 2×2 block by Jacobi's rotation.
func (m *machine) turnBlock(n int) {
	work, values, vectors := m.arg("work"), m.arg("values"), m.arg("vectors")
	first := m.load(m.at(work, closedBlock))
	off := m.load(m.at(work, closedBlock+1))
	second := m.load(m.at(work, closedBlock+2))
	half := m.mul(m.sub(second, first), m.constant(0.5))
	square := m.constant(0x1p-400)
	m.addMul(square, half, half)
	m.addMul(square, off, off)
	tangent := m.div(off, m.add(half, m.withSign(m.root(square), half)))
	m.subMul(first, tangent, off)
	m.addMul(second, tangent, off)
	m.store(m.at(values, 0), m.mul(first, m.at(work, closedUnit)))
	m.store(m.at(values, 1), m.mul(second, m.at(work, closedUnit)))
	secant := m.constant(1)
	m.addMul(secant, tangent, tangent)
	c := m.inverseRoot(secant)
	s := m.mul(c, tangent)
	for i := range n {
		x, y := c, s
		if n == 3 {
			x, y = m.load(m.at(vectors, 3*i)), m.load(m.at(vectors, 3*i+1))
			x, y = m.minor(c, x, s, y), m.dot([]vector{s, c}, x, y)
		} else if i == 1 {
			x = m.negate(s)
			y = c
		}
		m.store(m.at(vectors, n*i), x)
		m.store(m.at(vectors, n*i+1), y)
	}
}

// exactBounds writes the bounds of spectrum.go from known eigenvalues. A positive limit bounds their ratio. For an
// exponential the limit is passed negated, and bounds their difference.
func (m *machine) exactBounds(n int) {
	m.eachPanel(append(m.ownSteps("values"), pointer{"spectrum", number(m.size(spectrumSize))}), func() {
		spectrum, values := m.arg("spectrum"), m.arg("values")
		low, top := m.load(m.at(values, 0)), m.load(m.at(values, 0))
		for k := 1; k < n; k++ {
			low = m.min(low, m.at(values, k))
			top = m.max(top, m.at(values, k))
		}
		limit, furthest := m.broadcast(m.slot("limit")), m.broadcast(m.slot("furthest"))
		zero := m.constant(0)
		spread := m.div(top, low)
		width := m.sub(top, low)
		m.store(m.at(spectrum, leastSpreadColumn), spread)
		m.store(m.at(spectrum, topColumn), top)
		m.store(m.at(spectrum, totalSpreadColumn), m.mul(spread, m.constant(float64(n))))
		spread = m.nanUnlessLess(spread,
			[2]vector{spread, limit}, [2]vector{top, furthest}, [2]vector{m.constant(1), m.mul(low, furthest)})
		width = m.nanUnlessLess(width, [2]vector{limit, m.negate(width)}, [2]vector{m.abs(top), furthest})
		m.store(m.at(spectrum, spreadColumn), m.choose(m.compare(limit, less, zero), width, spread))
	})
}

// compose writes V·diag(values)·Vᵀ.
func (m *machine) compose(n int) {
	m.eachPanel(m.ownSteps("dst", "values", "vectors"), func() {
		dst, values, vectors := m.arg("dst"), m.arg("values"), m.arg("vectors")
		for i := range n {
			scaled := each(n, func(k int) vector { return m.mul(m.load(m.at(vectors, n*i+k)), m.at(values, k)) })
			for j := range i + 1 {
				var row []source
				for k := range n {
					row = append(row, m.at(vectors, n*j+k))
				}
				x := m.dot(scaled, row...)
				m.store(m.at(dst, n*i+j), x)
				if j < i {
					m.store(m.at(dst, n*j+i), x)
				}
			}
		}
	})
}
