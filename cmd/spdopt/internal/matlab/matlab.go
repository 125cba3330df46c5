// Package matlab reads the numeric arrays of MAT-files of levels 4 and 5, and writes level 5. It knows only the
// format: package files decides when to use it. Arrays are column-major, so each is held in memory.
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

// These limits bound the memory and time that a damaged file can take.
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

// detectBytes is enough of a file to tell its level.
const detectBytes = 512

// Detect reports whether start is the beginning of a MAT-file. It needs 512 bytes, or all of a shorter file.
func Detect(start []byte) bool {
	_, isLevel4 := parseLevel4(start)
	order, _ := parseLevel5(start)
	if isLevel4 || order != nil {
		return true
	}
	// A file whose header is cut short still opens with a text such as "MATLAB 5.0 MAT-file".
	afterVersion := start[min(len("MATLAB 5.0"), len(start)):]
	return bytes.HasPrefix(start, []byte("MATLAB ")) && bytes.HasPrefix(afterVersion, []byte(" MAT-file"))
}

// Read returns the array of a name such as x, s.field, s(2).field or c{2}. The empty name
// stands for a file's only real array, or if it has none, for its only complex one.
func Read(file io.ReaderAt, size int64, name string) (*Array, error) {
	if name != "" {
		s := &search{name: name}
		err := s.run(file, size)
		if err != nil || s.found != nil {
			return s.found, err
		}
		if s.refusal != nil {
			return nil, s.refusal
		}
	}
	// List the file, either to find its only array or to say what it holds.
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

// search is one pass over a file. It loads the array of the given name. Without a name it lists every array.
type search struct {
	name string
	// A listing may load the first real array, or the complex ones.
	loadFirst, loadComplex bool
	// visits counts the headers that were read, and reals the real numeric arrays.
	visits, reals int

	found *Array
	// refusal says why the array that was sought cannot be read.
	refusal error
	// numeric lists the numeric arrays, and others the contents that are not supported.
	numeric, others listing
	// advice says how to convert the first of the others.
	advice string
}

func (s *search) run(file io.ReaderAt, size int64) error {
	start := make([]byte, min(size, detectBytes))
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, size), start); err != nil {
		return err
	}
	order, version := parseLevel5(start)
	switch {
	case version == versionHDF5, bytes.HasPrefix(start, []byte("MATLAB 7.3")):
		return errors.New("this is a MATLAB 7.3 file, which is HDF5. " +
			"In MATLAB, load it and save it again with save('new.mat', '-v7')")
	case order != nil:
		return s.level5(file, size, order)
	}
	return s.level4(file, size)
}

// visit counts one more array, and fails at the limit.
func (s *search) visit() error {
	s.visits++
	if s.visits > maxVisits {
		return fmt.Errorf("a MATLAB file is searched through up to %d arrays: save the one you need in a file of its own",
			maxVisits)
	}
	return nil
}

// selects reports whether the search enters a variable, and what is left of the name.
func (s *search) selects(variable string) (rest string, selected bool) {
	rest, hasPrefix := strings.CutPrefix(s.name, variable)
	if variable == "" {
		return rest, false
	}
	endsThere := rest == "" || strings.ContainsAny(rest[:1], ".({")
	return rest, s.name == "" || hasPrefix && endsThere
}

// unsupported is a kind of contents that is refused.
type unsupported struct{ kind, advice string }

var (
	text     = unsupported{"text", "Save numbers instead"}
	sparse   = unsupported{"sparse", "In MATLAB, save full(x) instead"}
	function = unsupported{"a function", "Save its values instead"}
	object   = unsupported{"an object", "In MATLAB, save its numbers as a plain array"}
	tooDeep  = unsupported{fmt.Sprintf("nested more than %d deep", maxDepth), "Save the array as a variable of its own"}
)

// refuse records contents that are not supported: as the error if they were sought, and otherwise in the listing.
func (s *search) refuse(path string, u unsupported) {
	if s.name != "" {
		s.refusal = fmt.Errorf("%s is %s, which is not read. %s", printable(path), u.kind, u.advice)
		return
	}
	s.others.add(printable(path) + " (" + u.kind + ")")
	if s.advice == "" {
		s.advice = u.advice
	}
}

// part is a reader of an array's real or imaginary parts, with an empty store to copy them to.
type part struct {
	store *strided.Store
	data  io.Reader
}

// numericArray is an array whose header has been read, and whose numbers come next.
type numericArray struct {
	path, dtype string
	dims        []int
	isComplex   bool
	real        part
	// imaginary may be called only once the real parts have been read.
	imaginary func() (part, error)
}

// offer lists a numeric array, and loads it if the search is for it.
func (s *search) offer(a numericArray) error {
	s.numeric.add(printable(a.path) + " " + shape.String(a.dims))
	wanted := s.loadComplex
	if !a.isComplex {
		s.reals++
		wanted = s.loadFirst && s.reals == 1
	}
	if s.name != "" || wanted {
		return s.load(a)
	}
	if s.reals > 1 {
		s.found = nil // The file has no only real array, so free the first.
	}
	return nil
}

// load reads the array into s.found, or sets s.refusal if it is too large.
func (s *search) load(a numericArray) (err error) {
	parts := 1
	if a.isComplex {
		parts = 2
	}
	count := shape.Size(a.dims)
	var stores []*strided.Store
	loadedWidth := 0 // bytes of one element in the stores so far
	p := a.real
	for k := range parts {
		if k > 0 {
			p, err = a.imaginary()
			if err != nil {
				return err
			}
		}
		// Until the imaginary parts are opened, take them to be as wide as the real ones.
		width := loadedWidth + (parts-k)*p.store.Width
		if count > strided.MaxSize/parts || count*width > maxBytes {
			s.refusal = fmt.Errorf("%s has the shape %s, but a MATLAB array may have up to %d numbers and 2 GiB: "+
				"convert it to .npy, which is streamed", printable(a.path), shape.String(a.dims), strided.MaxSize/parts)
			return nil
		}
		if _, err := io.CopyN(p.store, p.data, int64(count*p.store.Width)); err != nil {
			return damaged(err)
		}
		stores = append(stores, p.store)
		loadedWidth += p.store.Width
	}
	dtype := a.dtype
	if a.isComplex {
		dtype = "complex128"
		if a.dtype == "float32" {
			dtype = "complex64"
		}
	}
	s.found = &Array{strided.ColumnMajor(a.dims).View(stores...), a.path, dtype}
	s.refusal = nil
	return nil
}

// printable escapes and shortens a name from a file, so that a message stays on one line.
func printable(name string) string {
	quoted := fmt.Sprintf("%.300q", name)
	return quoted[1 : len(quoted)-1]
}

// listing counts entries, and keeps the first maxListed of them.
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
