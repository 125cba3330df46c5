package workbook

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// The limits of a workbook.
const (
	// maxBytes bounds the unzipped parts together, and maxPartBytes each XML part but the sheets.
	maxBytes     = 1 << 28
	maxPartBytes = 1 << 24
	maxDepth     = 64
	// maxCells bounds a sheet's rows times its columns.
	maxCells = 1 << 25
)

// Is reports whether a zip archive is a workbook.
func Is(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(part *zip.File) bool {
		return strings.EqualFold(part.Name, "xl/workbook.xml")
	})
}

func isXML(part *zip.File) bool {
	return slices.Contains([]string{".xml", ".rels"}, strings.ToLower(path.Ext(part.Name)))
}

// verify checks sizes, checksums and syntax, since excelize reads a damaged part as far as it goes.
func verify(archive *zip.Reader) error {
	left := uint64(maxBytes)
	for _, part := range archive.File {
		name := strings.ToLower(part.Name)
		size := part.UncompressedSize64
		mayBeLarge := strings.HasPrefix(name, "xl/worksheets/") || name == "xl/calcchain.xml" || !isXML(part)
		if size > left || !mayBeLarge && size > maxPartBytes {
			return fmt.Errorf("a workbook may unzip to %d bytes, with %d of text or styles: save the sheet as CSV",
				maxBytes, maxPartBytes)
		}
		left -= size
	}
	for _, part := range archive.File {
		if err := verifyPart(part); err != nil {
			return damaged(fmt.Errorf("%.60q: %w", part.Name, err))
		}
	}
	return nil
}

func verifyPart(part *zip.File) error {
	contents, err := part.Open()
	if err != nil {
		return err
	}
	defer contents.Close()
	if !isXML(part) || !strings.HasPrefix(strings.ToLower(part.Name), "xl/") {
		_, err := io.Copy(io.Discard, contents)
		return err
	}
	decoder := xml.NewDecoder(contents)
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	depth := 0
	for depth <= maxDepth {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
	}
	return fmt.Errorf("it is nested more than %d deep", maxDepth)
}

func damaged(err error) error { return fmt.Errorf("the workbook is damaged: %w", err) }
