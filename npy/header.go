// Package npy reads and writes NumPy's .npy files, and reads .npz archives.
//
// It reads versions 1 to 3, in either byte order and in C or Fortran order, with
// elements that are floats of 16, 32 or 64 bits, integers, booleans, complex64 or
// complex128. Values come out as float64, or as complex128 from [Reader.ReadComplex],
// in row-major order. Pickled and structured arrays are refused, and nothing in a file
// is ever executed. An error that is the fault of a file's contents matches [ErrFormat].
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const (
	magic = "\x93NUMPY"

	// version1PrefixBytes covers the magic, the version and the length of the text.
	version1PrefixBytes = 10

	maxHeaderBytes = 1 << 16
	maxAxes        = 64
	maxElements    = math.MaxInt / 16
)

type header struct {
	shape []int
	// size counts numbers, of which a complex element has two.
	size    int
	element element
	fortran bool
}

var (
	errShortHeader = formatErrorf("the file ends inside its .npy header")
	errMalformed   = errors.New("the .npy header is malformed")

	// An entry is a key with a string, a word, a tuple, or the start of a list.
	entryPattern = regexp.MustCompile(`^\s*u?['"](\w+)['"]\s*:\s*` +
		`(?:u?'([^']*)'|u?"([^"]*)"|(\w+)|\(([^()]*)\)|(\[))` +
		`\s*(?:,|$)?`)
)

// readHeader returns the header, and the bytes it took.
func readHeader(r io.Reader) (header, int, error) {
	// The magic and two bytes of version come first. The text's length takes 2 bytes in version 1, and 4 after it.
	var start [12]byte
	got, err := io.ReadFull(r, start[:8])
	switch {
	case errors.Is(err, io.EOF):
		return header{}, 0, formatErrorf("the file is empty")
	case !strings.HasPrefix(magic, string(start[:min(got, len(magic))])):
		return header{}, 0, formatErrorf("not a .npy file")
	case err != nil:
		return header{}, 0, explainEOF(err, errShortHeader)
	case start[6] < 1 || start[6] > 3 || start[7] != 0:
		return header{}, 0, formatErrorf(".npy version %d.%d is unknown; 1.0 to 3.0 can be read", start[6], start[7])
	}
	prefix := len(start)
	if start[6] == 1 {
		prefix = version1PrefixBytes
	}
	if _, err := io.ReadFull(r, start[8:prefix]); err != nil {
		return header{}, 0, explainEOF(err, errShortHeader)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > maxHeaderBytes {
		return header{}, 0, formatErrorf("the .npy header claims %d bytes; the limit is %d", length, maxHeaderBytes)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return header{}, 0, explainEOF(err, errShortHeader)
	}
	h, err := parseHeader(string(text))
	if err != nil {
		return header{}, 0, formatError{err}
	}
	return h, prefix + len(text), nil
}

// explainEOF replaces an early end of the input with a better explanation.
func explainEOF(err, explanation error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return explanation
	}
	return err
}

// parseHeader reads the Python dictionary that describes the array.
func parseHeader(text string) (h header, err error) {
	text, opens := strings.CutPrefix(strings.TrimSpace(text), "{")
	text, closes := strings.CutSuffix(text, "}")
	if !opens || !closes {
		return h, errMalformed
	}
	seen := map[string]bool{}
	for strings.TrimSpace(text) != "" {
		entry := entryPattern.FindStringSubmatch(text)
		if entry == nil || seen[entry[1]] {
			return h, errMalformed
		}
		whole, key := entry[0], entry[1]
		quoted := entry[2] + entry[3] // in single or double quotes
		word, tuple := entry[4], entry[5]
		isList := entry[6] != ""
		text = text[len(whole):]
		seen[key] = true
		switch {
		case key == "descr" && isList:
			err = errors.New("the array is structured: save one field, " +
				"or convert it with numpy.lib.recfunctions.structured_to_unstructured")
		case key == "descr":
			h.element, err = parseElement(quoted)
		case key == "fortran_order" && (word == "True" || word == "False"):
			h.fortran = word == "True"
		case key == "shape" && strings.Contains(whole, "(") && quoted == "":
			h.shape, err = parseShape(tuple)
			if err == nil {
				h.size, err = elements(h.shape)
			}
		default:
			err = errMalformed
		}
		if err != nil {
			return h, err
		}
	}
	if len(seen) != 3 {
		return h, errMalformed
	}
	h.size *= h.element.parts()
	return h, nil
}

func parseShape(tuple string) ([]int, error) {
	shape := []int{}
	tuple = strings.TrimSpace(tuple)
	if tuple == "" {
		return shape, nil
	}
	for part := range strings.SplitSeq(strings.TrimSuffix(tuple, ","), ",") {
		// Python 2 wrote long integers with an L.
		length, err := strconv.Atoi(strings.TrimSuffix(strings.TrimSpace(part), "L"))
		if err != nil {
			return nil, fmt.Errorf("the .npy header has the impossible shape %.80q", tuple)
		}
		shape = append(shape, length)
	}
	return shape, nil
}

// elements returns the number of elements in an array of the given shape, or an error if there can be none such.
func elements(shape []int) (int, error) {
	if len(shape) > maxAxes {
		return 0, fmt.Errorf("the array has %d axes; the limit is %d", len(shape), maxAxes)
	}
	size := 1
	bound := 1 // leaves out empty axes, so that they cannot hide an overflow of the others
	for _, length := range shape {
		if length < 0 || length > maxElements/bound {
			return 0, fmt.Errorf("no array can have the shape %v", shape)
		}
		size *= length
		bound *= max(length, 1)
	}
	return size, nil
}

// formatHeader returns a version 1 header, padded as NumPy pads it.
func formatHeader(descr string, shape []int) []byte {
	var tuple strings.Builder
	for axis, length := range shape {
		if axis > 0 {
			tuple.WriteString(", ")
		}
		tuple.WriteString(strconv.Itoa(length))
	}
	if len(shape) == 1 {
		tuple.WriteString(",")
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, &tuple)
	// Spaces and a newline bring the whole header to a multiple of 64 bytes.
	const alignment = 64
	unpadded := version1PrefixBytes + len(text) + len("\n")
	text += strings.Repeat(" ", (alignment-unpadded%alignment)%alignment) + "\n"
	prefix := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text)))
	return append(prefix, text...)
}
