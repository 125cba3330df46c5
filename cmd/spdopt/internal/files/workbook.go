package files

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/workbook"
)

func isWorkbook(file io.ReaderAt, size int64) bool {
	archive, err := zip.NewReader(file, size)
	return err == nil && workbook.Is(archive)
}

func (in *Input) readWorkbook(file io.ReaderAt, size int64, sheet string, options table.Options) error {
	text, err := workbook.CSV(file, size, sheet)
	if errors.As(err, new(workbook.SheetError)) {
		return exit.WrongCall(err)
	} else if err != nil {
		return err
	}
	return in.readTable(bytes.NewReader(text), options)
}
