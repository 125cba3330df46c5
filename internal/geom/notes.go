package geom

// Note keeps a channel's median and spread, so that a signal that is loaded twice has them found once.
// The zero value knows neither.
type Note struct {
	median, spread       float64
	hasMedian, hasSpread bool
}

// KeepNotes gives the items from first on a note for each real channel. If they are centred on their
// medians, LoadSamples and MedianAndSpread read what a note knows, and write what it does not.
func (s *Signals) KeepNotes(notes []Note, first int) { s.notes, s.firstNoted = notes, first }

// NotesOf returns an item's notes, or nil if none are kept.
func (s *Signals) NotesOf(item int) []Note {
	if s.notes == nil {
		return nil
	}
	return s.notes[(item-s.firstNoted)*s.Order():][:s.Order()]
}

// medianOf returns the median of a channel that is not yet centred.
func (w *Workspace) medianOf(s *Samples, i int) float64 {
	if s.notes == nil {
		return w.Median(s.Channel(i), s.Weights)
	}
	note := &s.notes[i]
	if !note.hasMedian {
		note.median, note.hasMedian = w.Median(s.Channel(i), s.Weights), true
	}
	return note.median
}
