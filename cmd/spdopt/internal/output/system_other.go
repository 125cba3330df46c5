//go:build !unix

package output

import (
	"errors"
	"io/fs"
	"os"
)

func keepGroup(*os.File, fs.FileInfo) {}

func inherited(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }
