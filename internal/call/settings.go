package call

import "fmt"

// settings is a list of names with their values. It leaves out those that are not set.
type settings []string

func (s *settings) add(name string, value any) {
	text := fmt.Sprint(value)
	switch text {
	case "", "0", "false":
	case "true":
		*s = append(*s, name)
	default:
		*s = append(*s, name+" "+text)
	}
}

// Settings lists what the planned call uses, for a summary.
func (c *Call) Settings(plan *Plan) []string {
	var s settings
	if c.settings != nil {
		s = c.settings(c, plan)
	}
	for _, p := range c.parameters {
		s.add(p.name, c.Flags.Lookup(p.name).Value)
	}
	for _, name := range []string{"window", "hop", "no-center", "half-life", "fit-missing", "floor"} {
		if c.Flags.Changed(name) {
			s.add(name, c.Flags.Lookup(name).Value)
		}
	}
	if c.hasExtra(sampleWeights.Name) {
		s.add(sampleWeights.Flag, "from a file")
	}
	s.add("layout", c.Sampling.Layout)
	return s
}
