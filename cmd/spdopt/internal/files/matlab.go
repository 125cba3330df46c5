package files

import (
	"errors"
	"io"
	"os"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/matlab"
)

func (in *Input) readMatlab(file *os.File, contents io.Reader, member string) error {
	file, size, err := in.seekable(file, contents)
	if err != nil {
		return err
	}
	array, err := matlab.Read(file, size, member)
	if errors.As(err, new(matlab.NameError)) {
		return exit.WrongCall(err)
	} else if err != nil {
		return err
	}
	in.source, in.Dtype, in.stream, in.Variable = array.Array, array.Dtype, false, array.Name
	in.Field = array.Parts() == 2
	return nil
}
