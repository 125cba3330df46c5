package files

import (
	"bytes"
	"errors"
)

// foreign lists formats that people bring and that are not read, with the way out.
var foreign = []struct {
	offset int
	magic  string
	advice string
}{
	{344, "n+1\x00", nifti},
	{344, "ni1\x00", nifti},
	{4, "n+2\x00", nifti},
	{0, "\xd0\xcf\x11\xe0", "this is an Excel workbook. Save the sheet as CSV"},
	{0, "\x89HDF", "this is an HDF5 file. Convert it with numpy.save('x.npy', h5py.File(FILE)['NAME'][()])"},
	{0, "PAR1", "this is a Parquet file. Convert it with pandas.read_parquet(FILE).to_csv('x.csv')"},
	{0, "\x80\x02", pickle},
	{0, "\x80\x03", pickle},
	{0, "\x80\x04", pickle},
	{0, "\x80\x05", pickle},
}

const (
	nifti  = "this is a NIfTI image. Convert it with numpy.save('x.npy', nibabel.load(FILE).get_fdata()), and give --packed for tensors"
	pickle = "this is a pickle, which is never loaded. Save the array with numpy.save"
)

// recognise refuses a file that starts as a foreign format does.
func recognise(start []byte) error {
	for _, f := range foreign {
		if bytes.HasPrefix(start[min(f.offset, len(start)):], []byte(f.magic)) {
			return errors.New(f.advice)
		}
	}
	return nil
}
