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
	{0, "\xd0\xcf\x11\xe0", "this is an old or encrypted Excel workbook. " +
		"Save the sheet as CSV, or as .xlsx with no password"},
	{0, "\x89HDF", "this is an HDF5 file. Convert it with numpy.save('x.npy', h5py.File(FILE)['NAME'][()])"},
	{0, "PAR1", "this is a Parquet file. Convert it with pandas.read_parquet(FILE).to_csv('x.csv')"},
	{0, "\x80\x02", pickle},
	{0, "\x80\x03", pickle},
	{0, "\x80\x04", pickle},
	{0, "\x80\x05", pickle},
}

const pickle = "this is a pickle, which is never loaded. Save the array with numpy.save"

// refuseForeign refuses a file that starts as a foreign format does.
func refuseForeign(start []byte) error {
	for _, f := range foreign {
		if bytes.HasPrefix(start[min(f.offset, len(start)):], []byte(f.magic)) {
			return errors.New(f.advice)
		}
	}
	return refuseRecording(start)
}
