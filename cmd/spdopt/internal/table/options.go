package table

// Options say which columns and rows of a table are used.
type Options struct {
	// Columns and Exclude hold names, patterns with *, positions from 1 and ranges of those.
	Columns, Exclude []string
	// GroupBy is the column whose values divide the rows into signals.
	GroupBy string
	// Missing holds the numbers that stand for a gap.
	Missing []float64
	// Returns is "simple" or "log" if the numbers are prices.
	Returns string
	// DropMissing leaves out the rows that have a gap.
	DropMissing bool
	// KeepGaps makes NaN of each gap instead. A return that touches one is then a gap too.
	KeepGaps bool
	// WouldFit, if not nil, reports whether --fit-missing would take the gaps in a signal, or else in matrices.
	WouldFit func(matrices bool) bool
	// Labels asks for the rows' dates or labels.
	Labels bool
	// TimeOrder asks for the order of the samples' dates.
	TimeOrder bool
	// RowsAreChannels says that the columns are samples.
	RowsAreChannels bool
}
