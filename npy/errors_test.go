package npy_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/iotest"

	"github.com/spdopt/spdopt/npy"
)

var fourBytes = plain("'|u1'", "(4,)", []byte("ABCD"))

// zipped returns an archive with fourBytes as the array "a".
func zipped(method uint16) []byte {
	var out bytes.Buffer
	zipper := zip.NewWriter(&out)
	w, _ := zipper.CreateHeader(&zip.FileHeader{Name: "a.npy", Method: method})
	_, _ = w.Write(fourBytes)
	_ = zipper.Close()
	return out.Bytes()
}

func archiveError(source io.ReaderAt, size int, name string) error {
	archive, err := npy.NewArchive(source, int64(size))
	if err != nil {
		return err
	}
	reader, err := archive.Open(name)
	if err == nil {
		_, err = reader.ReadAll()
	}
	return err
}

func TestBadFilesMatchErrFormat(t *testing.T) {
	files := [][]byte{}
	for _, data := range refused {
		files = append(files, data)
	}
	for length := range fourBytes {
		files = append(files, fourBytes[:length])
	}
	path := filepath.Join(t.TempDir(), "bad.npy")
	for _, data := range files {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		_, _, fromFile := npy.ReadFile(path)
		_, _, fromStream := readAll(stream(data))
		if !errors.Is(fromFile, npy.ErrFormat) || !errors.Is(fromStream, npy.ErrFormat) {
			t.Errorf("%.80q: a file gives %v, and a stream %v", data, fromFile, fromStream)
		}
	}
}

func TestBadArchivesMatchErrFormatAndTheirCause(t *testing.T) {
	stored := zipped(zip.Store)
	unknownMethod := bytes.Clone(stored)
	unknownMethod[bytes.Index(stored, []byte("PK\x01\x02"))+10] = 99
	for cause, data := range map[error][]byte{
		zip.ErrFormat:    stored[:100],
		zip.ErrChecksum:  bytes.Replace(stored, []byte("ABCD"), []byte("ABCE"), 1),
		zip.ErrAlgorithm: unknownMethod,
	} {
		err := archiveError(bytes.NewReader(data), len(data), "a")
		if !errors.Is(err, npy.ErrFormat) ||
			!errors.Is(err, cause) {
			t.Errorf("want ErrFormat and %q, got %v", cause, err)
		}
	}
}

var errDisk = errors.New("the disk failed")

// failingDisk fails once its good reads are used up.
type failingDisk struct {
	io.ReaderAt
	goodReads int
}

func (d *failingDisk) ReadAt(p []byte, offset int64) (int, error) {
	d.goodReads--
	if d.goodReads < 0 {
		return 0, errDisk
	}
	return d.ReaderAt.ReadAt(p, offset)
}

func TestFailedReadsAreNotErrFormat(t *testing.T) {
	check := func(err, cause error) {
		t.Helper()
		if !errors.Is(err, cause) || errors.Is(err, npy.ErrFormat) {
			t.Errorf("want %q alone, got %v", cause, err)
		}
	}
	_, _, err := npy.ReadFile(filepath.Join(t.TempDir(), "absent.npy"))
	check(err, fs.ErrNotExist)
	for length := range fourBytes {
		_, _, err := readAll(io.MultiReader(bytes.NewReader(fourBytes[:length]), iotest.ErrReader(errDisk)))
		check(err, errDisk)
	}
	for _, data := range [][]byte{zipped(zip.Store), zipped(zip.Deflate)} {
		for goodReads := 0; ; goodReads++ {
			disk := &failingDisk{bytes.NewReader(data), goodReads}
			err := archiveError(disk, len(data), "a")
			if disk.goodReads >= 0 {
				break
			}
			check(err, errDisk)
		}
	}
}

func TestWrongArgumentsAreNotErrFormat(t *testing.T) {
	reader, err := npy.NewReader(bytes.NewReader(fourBytes))
	if err != nil {
		t.Fatal(err)
	}
	_, badShape := npy.NewWriter(io.Discard, []int{-1}, "float64")
	data := zipped(zip.Store)
	outOfRange := reader.ReadValues(make([]float64, 5), 0)
	noSuchName := archiveError(bytes.NewReader(data), len(data), "b")
	for _, err := range []error{badShape, outOfRange, noSuchName} {
		if err == nil || errors.Is(err, npy.ErrFormat) {
			t.Errorf("want an error other than ErrFormat, got %v", err)
		}
	}
}
