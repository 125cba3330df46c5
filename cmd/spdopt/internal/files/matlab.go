package files

import (
	"errors"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/matlab"
)

// readMatlab loads one array of a MATLAB file into memory.
func (in *Input) readMatlab(c contents) error {
	file, size, err := in.seekable(c)
	if err != nil {
		return err
	}
	array, err := matlab.Read(file, size, c.member)
	if errors.As(err, new(matlab.NameError)) {
		return exit.WrongCall(err)
	} else if err != nil {
		return err
	}
	in.source, in.Dtype, in.stream, in.Variable = array.Array, array.Dtype, false, array.Name
	in.Field = array.Parts() == 2
	return nil
}
