package call

import (
	"slices"

	"github.com/spdopt/spdopt/spd"
)

// Operand is one array that an operation takes.
type Operand struct {
	Name string
	// ItemAxes is how many of its last axes make one item. The others are its batch.
	ItemAxes int
	// Matrices says that its items are symmetric matrices, or groups of them.
	Matrices bool
	// Weights says that an item has a weight for each sample or member of the first operand's item.
	Weights bool
	// Optional says that it may be left out.
	Optional bool
	// Flag names its file on the command line, if no argument does. Usage is the help
	// of a flag that the operation does not have already, and Advice is for one who
	// leaves out a required flag.
	Flag, Usage, Advice string
}

// IsExtra reports whether a call takes the operand only if Call.Extras names it.
func (o Operand) IsExtra() bool { return o.Optional && o.Flag != "" }

// matrices returns required operands of matrices.
func matrices(names ...string) (operands []Operand) {
	for _, name := range names {
		operands = append(operands, Operand{Name: name, ItemAxes: 2, Matrices: true})
	}
	return operands
}

// weights returns an extra operand of weights, whose flag has its name.
func weights(name, usage string) Operand {
	return Operand{Name: name, ItemAxes: 1, Weights: true, Optional: true, Flag: name, Usage: usage}
}

// Operands describes the arrays that Run takes, given the first one's shape.
func (c *Call) Operands(first []int) []Operand {
	operands := slices.DeleteFunc(slices.Clone(c.Takes), Operand.IsExtra)
	for _, name := range c.Extras {
		k := slices.IndexFunc(c.Takes, func(o Operand) bool { return o.Name == name })
		operands = append(operands, c.Takes[k])
	}
	if c.input != nil {
		operands[0] = c.input(c, first)
	}
	return operands
}

// Signals says whether the first operand may hold signals, and whether it must.
func (c *Call) Signals() (may, must bool) {
	if c.signals == nil {
		return false, false
	}
	return c.signals(c)
}

// Item is the kind of item that an operand has. Python's Item has the same values.
type Item string

// The kinds of item.
const (
	ItemNumber  Item = "number"  // no axes
	ItemVector  Item = "vector"  // (m)
	ItemWeights Item = "weights" // (T) or (K)
	ItemMatrix  Item = "matrix"  // (n, n)
	ItemSignal  Item = "signal"  // (n, T), or (T, n) if the layout says so
	ItemGroup   Item = "group"   // (K, n, n)
	// ItemSignalOrMatrix is a matrix if it is square, and otherwise a signal.
	ItemSignalOrMatrix Item = "signal or matrix"
)

// Items returns the kind of item of each operand, as far as the settings decide it. It needs no
// shapes, so a caller can use it to arrange its inputs' axes before Plan. An unknown loss is an error.
func (c *Call) Items() ([]Item, error) {
	if err := c.checkLoss(); err != nil {
		return nil, err
	}
	var items []Item
	for _, operand := range c.Operands(nil) {
		items = append(items, operand.item())
	}
	may, must := c.Signals()
	hasSignalSettings := c.Sampling != spd.Sampling{FitMissing: c.Sampling.FitMissing} || c.hasExtra(sampleWeights.Name)
	switch {
	case must, may && hasSignalSettings:
		items[0] = ItemSignal
	case may:
		items[0] = ItemSignalOrMatrix
	}
	return items, nil
}

// item is the kind of item of an operand that does not hold signals.
func (o Operand) item() Item {
	if o.Weights {
		return ItemWeights
	}
	byAxes := [...]Item{ItemNumber, ItemVector, ItemMatrix, ItemGroup}
	return byAxes[o.ItemAxes]
}

func (c *Call) hasExtra(name string) bool { return slices.Contains(c.Extras, name) }
