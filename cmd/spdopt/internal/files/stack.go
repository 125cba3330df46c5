package files

import (
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/shape"
)

// Groups returns an input for each group of a table's rows, or else the input itself.
func (in *Input) Groups() (groups []*Input) {
	if in.Table == nil || in.Table.Groups == nil {
		return []*Input{in}
	}
	whole, from := in.Table, 0
	for _, group := range whole.Groups {
		t := &table.Table{
			Values: whole.Values[from*whole.Cols:], Rows: group.Rows, Cols: whole.Cols,
			Names: whole.Names, Groups: []table.Group{group},
		}
		if whole.Labels != nil {
			t.Labels = whole.Labels[from:][:group.Rows]
		}
		groups = append(groups, &Input{
			Name: in.Name, Dtype: in.Dtype, Table: t,
			source: tableSource{t}, dims: []int{t.Rows, t.Cols}, info: in.info,
		})
		from += group.Rows
	}
	return groups
}

// Stack joins inputs along a new leading axis. It may be read only if they all have one shape. It has the
// first input's name, type and table, and the header of the first image that is placed in space. Closing
// it leaves the inputs open. If one of them is complex, all of them become so.
func Stack(parts []*Input) *Input {
	if slices.ContainsFunc(parts, (*Input).IsComplex) {
		for _, part := range parts {
			part.promote()
		}
	}
	in := *parts[0]
	in.dims, in.closers = slices.Concat([]int{len(parts)}, in.dims), nil
	for _, part := range parts {
		if part.Volume != nil && (in.Volume == nil || !in.Volume.Placed() && part.Volume.Placed()) {
			in.Volume = part.Volume
		}
	}
	in.source, in.joined = stacked{parts, in.dims}, true
	in.stream = slices.ContainsFunc(parts, func(part *Input) bool { return part.stream })
	return &in
}

type stacked struct {
	parts []*Input
	dims  []int
}

func (s stacked) Shape() []int { return s.dims }

func (s stacked) ReadValues(dst []float64, offset int) error {
	size, floats := shape.Size(s.dims[1:]), s.parts[0].Field.Parts()
	for len(dst) > 0 {
		count := min(len(dst)/floats, size-offset%size)
		if err := s.parts[offset/size].ReadValues(dst[:count*floats], offset%size); err != nil {
			return err
		}
		dst, offset = dst[count*floats:], offset+count
	}
	return nil
}
