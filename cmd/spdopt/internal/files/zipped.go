package files

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
)

// A zipped table larger than freeExpansion may be maxExpansion times its packed size.
const freeExpansion, maxExpansion = 1 << 24, 100

// readZippedTable reads an archive whose only file is a table.
func (in *Input) readZippedTable(file io.ReaderAt, size int64, options table.Options) error {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return err
	}
	members := slices.DeleteFunc(archive.File, func(f *zip.File) bool {
		return f.FileInfo().IsDir() || strings.HasPrefix(path.Base(f.Name), ".")
	})
	if len(members) != 1 {
		return errors.New("this zip archive holds no .npy arrays, and is not one table: unzip it. " +
			"If it is an Excel or OpenDocument workbook, save the sheet as CSV")
	}
	// The archive's reader fails beyond the size that is declared.
	declared, limit := members[0].UncompressedSize64, min(max(freeExpansion, maxExpansion*size), table.MaxBytes)
	if declared > uint64(limit) {
		return fmt.Errorf("the zipped table expands to %d bytes; "+
			"the limit is %d times the archive's size, and %d bytes", declared, maxExpansion, table.MaxBytes)
	}
	text, err := members[0].Open()
	if err != nil {
		return err
	}
	in.closers, in.stream = append(in.closers, text), true
	return in.readTable(text, options)
}
