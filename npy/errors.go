package npy

import (
	"errors"
	"fmt"
	"io"
)

// ErrFormat matches, through [errors.Is], the errors of a file that is malformed,
// truncated or of a kind that cannot be read. It matches neither a failure of the
// underlying reader nor a wrong argument.
var ErrFormat = errors.New("not a readable .npy or .npz file")

// formatError makes an error match ErrFormat, and adds nothing to its text.
type formatError struct{ error }

func (e formatError) Is(target error) bool { return target == ErrFormat }
func (e formatError) Unwrap() error        { return e.error }

func formatErrorf(format string, args ...any) error {
	return formatError{fmt.Errorf(format, args...)}
}

// markedSource marks a reader's own failures, which package zip returns mixed with
// its complaints about the contents.
type markedSource struct{ io.ReaderAt }

type sourceError struct{ error }

func (e sourceError) Unwrap() error { return e.error }

func (s markedSource) ReadAt(p []byte, offset int64) (int, error) {
	count, err := s.ReaderAt.ReadAt(p, offset)
	// Only a damaged archive leads to a negative offset.
	if err != nil && !errors.Is(err, io.EOF) && offset >= 0 {
		err = sourceError{err}
	}
	return count, err
}

// blameArchive makes an error of package zip match ErrFormat, unless the source failed.
func blameArchive(err error) error {
	if errors.As(err, new(sourceError)) {
		return err
	}
	return formatError{err}
}
