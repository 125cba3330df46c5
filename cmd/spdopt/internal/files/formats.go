package files

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/matlab"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
)

// contents is a file that is being opened.
type contents struct {
	// Reader gives them from their start, and after gzip.
	*bufio.Reader
	// file may be read in place of Reader, unless the input is a stream.
	file    *os.File
	gzipped bool
	// member is the NAME of FILE:NAME, or empty.
	member  string
	options table.Options
}

// format is a kind of file that is told by its first bytes.
type format struct {
	// matches is given up to the first 512.
	matches func(start []byte) bool
	// read sets the input's source and Dtype, and what else the file has to say.
	read func(in *Input, c contents) error
	// extensions are those after which :NAME chooses a member of the file. They are nil if it has none.
	extensions []string
}

// formats are tried in order. A file that matches none, and is not known to be foreign, is read as a table.
var formats = []format{
	{isZip, (*Input).readArchive, []string{".npz", ".npz.gz", ".xlsx", ".xlsm"}},
	{matlab.Detect, (*Input).readMatlab, []string{".mat", ".mat.gz"}},
	{nifti.Is, (*Input).readVolume, nil},
	{isNpy, (*Input).readNpy, nil},
}

// read finds the format of an open file, and reads it.
func (in *Input) read(file *os.File, member string, options table.Options) error {
	if in.info.IsDir() {
		return errors.New("this is a folder; name a file in it")
	}
	c := contents{Reader: bufio.NewReader(file), file: file, member: member, options: options}
	magic, _ := c.Peek(2)
	c.gzipped = string(magic) == "\x1f\x8b"
	in.stream = !in.info.Mode().IsRegular() || file == os.Stdin || c.gzipped
	if c.gzipped {
		unzipped, err := gzip.NewReader(c.Reader)
		if err != nil {
			return fmt.Errorf("the gzip file is damaged: %w", err)
		}
		c.Reader = bufio.NewReader(unzipped)
		in.closers = append(in.closers, unzipped)
	}
	start, err := c.Peek(512)
	if len(start) == 0 && errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	}
	for _, f := range formats {
		if f.matches(start) && (member == "" || f.extensions != nil) {
			return f.read(in, c)
		}
	}
	if member != "" {
		return errors.New("the file is not a .npz archive or a MATLAB file")
	}
	if err := refuseForeign(start); err != nil {
		return err
	}
	return in.readTable(c.Reader, options)
}

// splitMember separates FILE:NAME, unless the whole is the name of a file.
func splitMember(name string) (path, member string) {
	if _, err := os.Stat(name); err == nil {
		return name, ""
	}
	for _, f := range formats {
		for _, extension := range f.extensions {
			k := max(strings.Index(name, extension+":"), strings.Index(name, strings.ToUpper(extension)+":"))
			if k >= 0 {
				end := k + len(extension)
				return name[:end], name[end+1:]
			}
		}
	}
	return name, ""
}
