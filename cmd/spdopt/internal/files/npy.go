package files

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/npy"
)

func isNpy(start []byte) bool { return bytes.HasPrefix(start, []byte("\x93NUM")) }

func (in *Input) readNpy(c contents) error {
	if in.stream {
		return in.useStream(c.Reader, c.gzipped)
	}
	if _, err := c.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return in.use(npy.NewReader(c.file))
}

// use makes a .npy array the input's source, or passes on the error of opening it.
func (in *Input) use(r *npy.Reader, err error) error {
	if err != nil {
		return err
	}
	in.source, in.Dtype = r, r.Dtype()
	if r.IsComplex() {
		in.source, in.Field = complexReader{r}, geom.Complex
	}
	return nil
}

func isZip(start []byte) bool {
	return bytes.HasPrefix(start, []byte("PK\x03\x04")) || bytes.HasPrefix(start, []byte("PK\x05\x06"))
}

// readArchive reads a zip file: a .npz archive, a workbook or a zipped table.
func (in *Input) readArchive(c contents) error {
	file, size, err := in.seekable(c)
	if err != nil {
		return err
	}
	if isWorkbook(file, size) {
		return in.readWorkbook(file, size, c.member, c.options)
	}
	archive, err := npy.NewArchive(file, size)
	if err != nil {
		return err
	}
	names, member := archive.Names(), c.member
	switch {
	case len(names) == 0:
		return in.readZippedTable(file, size, c.options)
	case member == "" && len(names) == 1:
		member = names[0]
	case !slices.Contains(names, member):
		shown := names[:min(len(names), 100)]
		return exit.WrongCall(fmt.Errorf("choose one of its arrays, as FILE.npz:NAME: %.60q", shown))
	}
	in.stream = true
	return in.use(archive.Open(member))
}
