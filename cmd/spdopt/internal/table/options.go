package table

// Options say which columns and rows of a table are used.
type Options struct {
	// DropMissing leaves out the rows that have a gap.
	DropMissing bool
}
