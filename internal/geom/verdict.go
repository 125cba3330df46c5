package geom

// Verdict is what the checks found out about one input. The values are those of
// the matching spd.Status.
type Verdict uint8

// The verdicts. Sound means that nothing is wrong.
const (
	Sound Verdict = iota
	NotFinite
	NotSymmetric
	NotPositive
)

// Note records a fault, unless there is an earlier one.
func (v *Verdict) Note(fault Verdict) {
	if *v == Sound {
		*v = fault
	}
}
