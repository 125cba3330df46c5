package input

import (
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
)

// Flags say how the files are read. --layout and --window belong to the call.
type Flags struct {
	// Packed names the order of a diffusion tensor's six components, or is empty.
	Packed string
	// BatchLast says that an item's axes come first, as in MATLAB's n×n×K.
	BatchLast bool

	mask   string
	tables table.Options
}

// Add defines the flags that suit a call. takesMatrices is false if its input can only be signals.
func (f *Flags) Add(flags *pflag.FlagSet, c *call.Call, takesMatrices bool) {
	if !c.Pairs {
		flags.StringVar(&f.mask, "mask", "", "skip the items where `FILE` is zero; their output is 0")
	}
	if takesMatrices {
		call.AddChoice(flags, &f.Packed, "packed", "a last axis of 6 holds diffusion tensors, in the order of %s",
			"dipy", "fsl", "mrtrix")
	}
	flags.BoolVar(&f.BatchLast, "batch-last", false, "an item's axes come first, as in n×n×K; also in a .mat output")
	addTableFlags(flags, &f.tables, TakesSeveral(c))
}

// Names returns the files of a call's operands, in order: the arguments, and then those that flags
// name. It lists the optional operands among them in c.Extras.
func Names(c *call.Call, args []string, flags *pflag.FlagSet) ([]string, error) {
	names := slices.Clone(args)
	for _, operand := range c.Takes {
		if operand.Flag == "" {
			continue
		}
		flag := flags.Lookup(operand.Flag)
		value, choices := flag.Value.String(), flag.Annotations[call.Choices]
		switch {
		case value == "" && !operand.Optional:
			return nil, fmt.Errorf("%s needs --%s FILE; %s", c.Name, flag.Name, operand.Advice)
		case value == "" || slices.Contains(choices, value) || call.HoldsNumber(flag):
			continue
		case flag.Value.Type() == "float64" && !files.Exists(value):
			return nil, fmt.Errorf("--%s %s is neither a file, nor a number or auto", flag.Name, value)
		case choices != nil && !files.Exists(value):
			return nil, fmt.Errorf("--%s %s is neither a file nor one of %v", flag.Name, value, choices)
		}
		names = append(names, value)
		if operand.Optional {
			c.Extras = append(c.Extras, operand.Name)
		}
	}
	return names, nil
}
