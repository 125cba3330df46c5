package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Archive is a .npz file, stored or deflated.
type Archive struct {
	names []string
	files map[string]*zip.File
}

// NewArchive reads the directory of an archive of the given size in bytes.
func NewArchive(r io.ReaderAt, size int64) (*Archive, error) {
	directory, err := zip.NewReader(markedSource{r}, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, blameArchive(fmt.Errorf("the .npz archive is truncated or damaged: %w", err))
	}
	a := &Archive{files: map[string]*zip.File{}}
	for _, file := range directory.File {
		if name, ok := strings.CutSuffix(file.Name, ".npy"); ok {
			if a.files[name] == nil {
				a.names = append(a.names, name)
			}
			a.files[name] = file
		}
	}
	return a, nil
}

// Names returns the names of the arrays, in the archive's order. A name that occurs
// twice is listed once and means the last, as in NumPy.
func (a *Archive) Names() []string { return slices.Clone(a.names) }

// Open starts to read an array. The reader cannot go back. It checks the array's
// checksum as it reads the last element.
func (a *Archive) Open(name string) (*Reader, error) {
	file := a.files[name]
	if file == nil {
		return nil, fmt.Errorf("the archive has no array %q; it has %.60q", name, a.names)
	}
	contents, err := file.Open()
	if err != nil {
		return nil, blameArchive(err)
	}
	source := &member{contents}
	h, headerBytes, err := readHeader(source)
	if err == nil && h.size == 0 {
		err = source.verify()
	}
	if err != nil {
		return nil, err
	}
	dataBytes := int64(min(file.UncompressedSize64, math.MaxInt64)) - int64(headerBytes)
	return &Reader{header: h, source: source}, h.checkHolds(dataBytes)
}

// member is the contents of one file in an archive.
type member struct{ contents io.Reader }

func (m *member) Read(p []byte) (int, error) {
	count, err := m.contents.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = blameArchive(fmt.Errorf("the .npz archive is damaged: %w", err))
	}
	return count, err
}

// verify reads to the end, which is when the checksum is compared.
func (m *member) verify() error {
	_, err := io.Copy(io.Discard, m)
	return err
}
