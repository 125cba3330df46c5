// Package matlab reads the numeric arrays of MAT-files of levels 4 and 5, and writes
// level 5.
package matlab

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
	"github.com/spdopt/spdopt/internal/shape"
)

// The limits.
const (
	maxBytes      = 1<<31 - 1 // of one array's numbers, as in MATLAB
	maxAxes       = 64
	maxDepth      = 32
	maxName       = 256
	maxFieldBytes = 1 << 20 // of the names of one struct's fields
	maxVisits     = 1 << 20 // arrays passed in one search
	maxListed     = 40
)

var errDamaged = errors.New("the MATLAB file is truncated or damaged")

func damaged(why any) error { return fmt.Errorf("%w: %v", errDamaged, why) }

// Array is a numeric array, with the shape that MATLAB gives it.
type Array struct {
	*strided.Array
	// Dtype is NumPy's name for its class.
	Name, Dtype string
}

// NameError says that the file is sound, but the name does not pick one array.
type NameError struct{ error }

// Detect reports whether a file that starts so is a MAT-file. It needs 512 bytes, if there are as many.
func Detect(start []byte) bool {
	_, isLevel4 := parseLevel4(start)
	order, _ := parseLevel5(start)
	return isLevel4 || order != nil || bytes.HasPrefix(start, []byte("MATLAB ")) && bytes.HasPrefix(start[min(10, len(start)):], []byte(" MAT-file"))
}

// Read returns the array of a name such as x, s.field, s(2).field or c{2}. The empty name
// stands for a file's only real array, or if it has none, for its only complex one.
func Read(file io.ReaderAt, size int64, name string) (*Array, error) {
	if name != "" {
		s := &search{name: name}
		if err := s.run(file, size); err != nil || s.found != nil {
			return s.found, err
		}
		if s.refusal != nil {
			return nil, s.refusal
		}
	}
	all := &search{loadFirst: name == ""}
	err := all.run(file, size)
	if err == nil && name == "" && all.reals == 0 && all.numeric.count == 1 {
		all = &search{loadComplex: true}
		err = all.run(file, size)
	}
	switch {
	case err != nil:
		return nil, err
	case all.numeric.count == 0 && all.others.count == 0:
		return nil, errors.New("the MATLAB file holds no arrays")
	case all.numeric.count == 0:
		return nil, fmt.Errorf("the MATLAB file holds no numeric array, only %s. %s", &all.others, all.advice)
	case name == "" && (all.reals == 1 || all.loadComplex):
		return all.found, all.refusal
	}
	text := "choose one of its arrays, as FILE.mat:NAME: " + all.numeric.String()
	if name != "" {
		text = fmt.Sprintf("there is no numeric array %q; %s", name, text)
	}
	if all.others.count > 0 {
		text += "; these are not read: " + all.others.String()
	}
	return nil, NameError{errors.New(text)}
}

// search is one pass over a file. Without a name it lists everything.
type search struct {
	name string
	// A listing may load the first real array, or the complex ones.
	loadFirst, loadComplex bool
	visits, reals          int

	found *Array
	// refusal says why the array that was sought cannot be had.
	refusal         error
	numeric, others listing
	// advice is for the first of the others.
	advice string
}

func (s *search) run(file io.ReaderAt, size int64) error {
	start := make([]byte, min(size, 512))
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, size), start); err != nil {
		return err
	}
	switch order, version := parseLevel5(start); {
	case version == versionHDF5, bytes.HasPrefix(start, []byte("MATLAB 7.3")):
		return errors.New("this is a MATLAB 7.3 file, which is HDF5. In MATLAB, load it and save it again with save('new.mat', '-v7')")
	case order != nil:
		return s.level5(file, size, order)
	}
	return s.level4(file, size)
}

func (s *search) visit() error {
	s.visits++
	if s.visits > maxVisits {
		return fmt.Errorf("a MATLAB file is searched through up to %d arrays: save the one you need in a file of its own", maxVisits)
	}
	return nil
}

// selects reports whether the search enters a variable, and what is left of the name.
func (s *search) selects(variable string) (rest string, selected bool) {
	rest, selected = strings.CutPrefix(s.name, variable)
	return rest, variable != "" && (s.name == "" || selected && (rest == "" || strings.ContainsAny(rest[:1], ".({")))
}

// unread is a kind of contents that is refused.
type unread struct{ kind, advice string }

var (
	text     = unread{"text", "Save numbers instead"}
	sparse   = unread{"sparse", "In MATLAB, save full(x) instead"}
	function = unread{"a function", "Save its values instead"}
	object   = unread{"an object", "In MATLAB, save its numbers as a plain array"}
	tooDeep  = unread{fmt.Sprintf("nested more than %d deep", maxDepth), "Save the array as a variable of its own"}
)

func (s *search) refuse(path string, u unread) {
	if s.name != "" {
		s.refusal = fmt.Errorf("%s is %s, which is not read. %s", plain(path), u.kind, u.advice)
		return
	}
	s.others.add(plain(path) + " (" + u.kind + ")")
	if s.advice == "" {
		s.advice = u.advice
	}
}

// part is the real or the imaginary parts of an array, and an empty store for them.
type part struct {
	store *strided.Store
	data  io.Reader
}

// take notes a numeric array, and loads it if it is the one that is sought. The imaginary parts
// can be opened only once the real ones have been read.
func (s *search) take(path, dtype string, dims []int, p part, isComplex bool, imaginary func() (part, error)) (err error) {
	s.numeric.add(plain(path) + " " + shape.String(dims))
	parts, load := 2, s.loadComplex
	if !isComplex {
		s.reals++
		parts, load = 1, s.loadFirst && s.reals == 1
	}
	if s.name == "" && !load {
		if s.reals > 1 {
			s.found = nil
		}
		return nil
	}
	var stores []*strided.Store
	count, width := shape.Size(dims), 0
	for k := range parts {
		if k > 0 {
			p, err = imaginary()
			if err != nil {
				return err
			}
		}
		if count > strided.MaxSize/parts || count*(width+(parts-k)*p.store.Width) > maxBytes {
			s.refusal = fmt.Errorf("%s has the shape %s, but a MATLAB array may have up to %d numbers and 2 GiB: convert it to .npy, which is streamed", plain(path), shape.String(dims), strided.MaxSize/parts)
			return nil
		}
		if _, err := io.CopyN(p.store, p.data, int64(count*p.store.Width)); err != nil {
			return damaged(err)
		}
		stores, width = append(stores, p.store), width+p.store.Width
	}
	if isComplex {
		dtype = map[bool]string{false: "complex128", true: "complex64"}[dtype == "float32"]
	}
	s.found, s.refusal = &Array{strided.ColumnMajor(dims).View(stores...), path, dtype}, nil
	return nil
}

// plain keeps a name from a file on one line.
func plain(name string) string {
	quoted := fmt.Sprintf("%.300q", name)
	return quoted[1 : len(quoted)-1]
}

// listing counts entries, and keeps the first.
type listing struct {
	count int
	first []string
}

func (l *listing) add(entry string) {
	l.count++
	if l.count <= maxListed {
		l.first = append(l.first, entry)
	}
}

func (l *listing) String() string {
	if l.count > maxListed {
		return fmt.Sprintf("%s and %d more", strings.Join(l.first, ", "), l.count-maxListed)
	}
	return strings.Join(l.first, ", ")
}
