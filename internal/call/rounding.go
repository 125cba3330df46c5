package call

func (a Adviser) describeRounding() string {
	return "a matrix is singular in single precision, so its result depends on rounding errors"
}

// forRounding does not offer a cast to double precision, which would only hide the warning.
func (a Adviser) forRounding(*occurrences) []string {
	floor := when(a.call.Options.Floor < 1e-6, a.offer(usualFloor))
	return []string{
		a.voice.solve() + " to make the matrices positive definite first",
		when(floor != "", floor+" if the channels share a unit"),
		"computing them in double precision if they should have full rank",
	}
}
