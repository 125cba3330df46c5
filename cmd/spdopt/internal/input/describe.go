package input

import (
	"fmt"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/shape"
)

// Descriptions says how each file was read. It cuts short a long list of files for one operand.
func (o *Operands) Descriptions() (texts []string) {
	for k, in := range o.opened {
		if k < console.Examples || k >= o.leading {
			texts = append(texts, Describe(in))
		} else if k == console.Examples {
			texts = append(texts, console.Plural(o.leading-k, "more file"))
		}
	}
	return texts
}

// Describe gives an input's name, type and shape. For a table, a second line lists the columns used.
func Describe(in *files.Input) string {
	if isTable(in) {
		return in.Name + ": " + describeTable(in.Table)
	}
	text := fmt.Sprintf("%s: %s %s", in.Name, in.Dtype, shape.String(in.Shape()))
	if in.Variable != "" && !strings.HasSuffix(in.Name, ":"+in.Variable) {
		text += fmt.Sprintf(", named %q", in.Variable)
	}
	return text
}

func describeTable(t *table.Table) string {
	text, dims := fmt.Sprintf("a table of %d rows and %d columns", t.Rows, t.Cols), t.Shape()
	if len(dims) == 3 {
		text = fmt.Sprintf("a table of %d matrices of %d×%[2]d", dims[0], t.Cols)
	} else if t.Matrix {
		text += ", as one matrix"
	}
	for _, note := range t.Notes {
		text += "; " + note
	}
	if t.Groups != nil {
		text += "; " + console.Plural(len(t.Groups), "group")
	}
	text += "\n  columns used: " + table.Positions(t.Used)
	names := table.List(t.Names)
	if names != "" {
		text += " (" + names + ")"
	}
	return text
}
