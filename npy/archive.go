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
	files []*zip.File
}

// NewArchive reads the directory of an archive of the given size in bytes.
func NewArchive(r io.ReaderAt, size int64) (*Archive, error) {
	directory, err := zip.NewReader(markedSource{r}, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, blameArchive(fmt.Errorf("the .npz archive is truncated or damaged: %w", err))
	}
	a := &Archive{}
	for _, file := range directory.File {
		if name, ok := strings.CutSuffix(file.Name, ".npy"); ok {
			a.names, a.files = append(a.names, name), append(a.files, file)
		}
	}
	return a, nil
}

// Names returns the names of the arrays, in the archive's order.
func (a *Archive) Names() []string { return slices.Clone(a.names) }

// Open starts to read an array. The reader cannot go back. It checks the array's
// checksum as it reads the last element.
func (a *Archive) Open(name string) (*Reader, error) {
	k := slices.Index(a.names, name)
	if k < 0 {
		return nil, fmt.Errorf("the archive has no array %q; it has %.60q", name, a.names)
	}
	contents, err := a.files[k].Open()
	if err != nil {
		return nil, blameArchive(err)
	}
	source := &member{contents}
	h, headerBytes, err := readHeader(source)
	if err != nil {
		return nil, err
	}
	return &Reader{header: h, source: source}, h.checkHolds(int64(min(a.files[k].UncompressedSize64, math.MaxInt64)) - int64(headerBytes))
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
