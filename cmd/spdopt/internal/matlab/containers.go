package matlab

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/internal/shape"
)

// cursor is where a search is: the name so far, and what is left of the one it seeks.
type cursor struct {
	path, rest string
	depth      int
}

// container searches a cell array or a struct array. Its children are in column-major
// order, and a struct's fields vary fastest.
func (s *search) container(e *element, h header, at cursor) (err error) {
	fields := []string{""}
	if h.class == structClass {
		fields, err = readFields(e)
		if err != nil {
			return err
		}
	}
	count := shape.Size(h.dims)
	// Each child takes at least a tag.
	if len(fields) > 0 && int64(count) > e.N/tagBytes/int64(len(fields)) {
		return damaged(pastTheEnd)
	}
	// A listing enters every child, and a search by name only one.
	first, end := 0, count*len(fields)
	rest := ""
	if s.name != "" {
		first, rest = choose(at.rest, h, fields)
		if first < 0 {
			return nil
		}
		end = first + 1
	}
	for k := range end {
		child, err := e.next()
		if err != nil {
			return err
		}
		inner, err := s.readHeader(child)
		if err != nil {
			return err
		}
		if k < first {
			continue
		}
		step := "." + fields[k%len(fields)]
		if h.class == cellClass {
			step = fmt.Sprintf("{%d}", k+1)
		} else if count > 1 {
			step = fmt.Sprintf("(%d)%s", k/len(fields)+1, step)
		}
		if err := s.array(child, inner, cursor{at.path + step, rest, at.depth + 1}); err != nil {
			return err
		}
	}
	return nil
}

func readFields(e *element) (fields []string, err error) {
	width, err := e.nextWords("the length of a name", 1)
	if err != nil {
		return nil, err
	}
	names, err := e.nextBytes("a list of fields", maxFieldBytes)
	if err != nil || len(names) == 0 {
		return nil, err
	}
	if width[0] < 1 || width[0] > maxName || len(names)%width[0] != 0 {
		return nil, damaged("a list of fields is not valid")
	}
	for name := range slices.Chunk(names, width[0]) {
		fields = append(fields, beforeZero(name))
	}
	return fields, nil
}

// choose returns the child that the start of a name picks, or −1, and the rest of the name.
func choose(name string, h header, fields []string) (child int, rest string) {
	if h.class == cellClass {
		return cutIndex(name, "{", "}", h.dims)
	}
	index := 0
	if shape.Size(h.dims) != 1 || strings.HasPrefix(name, "(") {
		index, name = cutIndex(name, "(", ")", h.dims)
	}
	name, dotted := strings.CutPrefix(name, ".")
	end := strings.IndexAny(name+".", ".({")
	field := slices.Index(fields, name[:end])
	if index < 0 || !dotted || field < 0 {
		return -1, ""
	}
	return index*len(fields) + field, name[end:]
}

// cutIndex reads one subscript in brackets, or one for each axis. They count from 1, and
// the index from 0. It is −1 if they are wrong.
func cutIndex(name, opening, closing string, dims []int) (index int, rest string) {
	name, opened := strings.CutPrefix(name, opening)
	inside, rest, closed := strings.Cut(name, closing)
	subscripts := strings.Split(inside, ",")
	if len(subscripts) == 1 {
		dims = []int{shape.Size(dims)}
	}
	if !opened || !closed || len(subscripts) != len(dims) {
		return -1, ""
	}
	for k, subscript := range slices.Backward(subscripts) {
		n, err := strconv.Atoi(strings.TrimSpace(subscript))
		if err != nil || n < 1 || n > dims[k] {
			return -1, ""
		}
		index = index*dims[k] + n - 1
	}
	return index, rest
}
