package tile

// Bander is a backend that offers the first half of Eigen, for orders from 4. Where only quadratic forms in
// shifted inverses are wanted, the tridiagonal form serves as well as the diagonal one, at under half the cost.
type Bander interface {
	// Tridiagonalize reads the lower triangle of a, and finds an orthogonal basis in which a is tridiagonal.
	// diagonal and couplings are rows. Coupling i lies between i − 1 and i, and the first is zero.
	Tridiagonalize(diagonal, couplings, basis, a Tile)
	// BandForms sets dst[r][t] to Σᵢ weights[r][i]·zᵢ², where zᵢ = signal[i][t] + multipliers[r][i]·zᵢ₋₁.
	// Like Scatter, it needs the focus on the first panel, and dst and signal have samples in their lanes.
	// The other two are single lanes of tiles with the same steps, whose rows are a multiple of BandFormRows.
	BandForms(dst, signal, multipliers, weights Tile)
}

// BandFormRows is how many rows BandForms takes at once.
const BandFormRows = 4
