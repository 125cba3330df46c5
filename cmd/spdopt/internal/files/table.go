package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
)

// readTable parses a whole text.
func (in *Input) readTable(text io.Reader, options table.Options) error {
	tooLarge := fmt.Errorf("a table may have up to %d bytes: convert it to .npy, which is streamed", table.MaxBytes)
	if !in.stream && in.info.Size() > table.MaxBytes {
		return tooLarge
	}
	size := in.info.Size()
	if in.stream {
		size = 0
	}
	data, err := readAll(io.LimitReader(text, table.MaxBytes+1), size)
	switch {
	case err != nil:
		return fmt.Errorf("the file is truncated or damaged: %w", err)
	case len(data) > table.MaxBytes:
		return tooLarge
	}
	in.Table, err = table.Parse(data, options)
	if errors.As(err, new(table.OptionError)) {
		return exit.WrongCall(err)
	}
	if err != nil {
		return err
	}
	in.source, in.Dtype, in.stream = tableSource{in.Table}, "text", false
	return nil
}

// readAll makes no second copy if the size is known.
func readAll(r io.Reader, size int64) ([]byte, error) {
	if size == 0 {
		return io.ReadAll(r)
	}
	data := bytes.NewBuffer(table.Room[byte](int(size) + bytes.MinRead))
	_, err := data.ReadFrom(r)
	return data.Bytes(), err
}

type tableSource struct{ *table.Table }

func (t tableSource) ReadValues(dst []float64, offset int) error {
	copy(dst, t.Values[offset:])
	return nil
}
