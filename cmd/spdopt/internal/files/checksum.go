package files

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/npy"
)

// useStream reads a .npy array that cannot seek. If it is gzipped, its last element
// comes only once the checksum has been compared.
func (in *Input) useStream(rest io.Reader, gzipped bool) error {
	if err := in.use(npy.NewReader(rest)); err != nil || !gzipped {
		return err
	}
	source := checksummed{in.source, rest, shape.Size(in.source.Shape()), in.Field.Parts()}
	in.source = source
	if source.size == 0 {
		return source.verify()
	}
	return nil
}

type checksummed struct {
	batch.Source
	rest        io.Reader
	size, parts int
}

func (c checksummed) ReadValues(dst []float64, offset int) error {
	if err := c.Source.ReadValues(dst, offset); err != nil || offset+len(dst)/c.parts < c.size {
		return err
	}
	return c.verify()
}

func (c checksummed) verify() error {
	// A bad header can only be padding, after a checksum that was right.
	if _, err := io.Copy(io.Discard, c.rest); err != nil && !errors.Is(err, gzip.ErrHeader) {
		return fmt.Errorf("the gzip file is truncated or damaged: %w", err)
	}
	return nil
}
