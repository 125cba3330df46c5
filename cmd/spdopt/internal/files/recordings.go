package files

import (
	"bytes"
	"fmt"
	"regexp"
)

// recordings lists the formats of EEG and MEG systems, with MNE's reader for each.
var recordings = []struct{ magic, kind, reader string }{
	{"0       ", "an EDF", "edf"},
	{"\xffBIOSEMI", "a BDF", "bdf"},
	{"GDF 1.", "a GDF", "gdf"},
	{"GDF 2.", "a GDF", "gdf"},
	{"\x00\x00\x00\x64\x00\x00\x00\x1f", "a FIF", "fif"},
	{"Brain Vision Data Exchange Header", "a BrainVision", "brainvision"},
	{"BrainVision Data Exchange Header", "a BrainVision", "brainvision"},
}

// refuseRecording says how to convert a file that starts as a recording does.
func refuseRecording(start []byte) error {
	for _, r := range recordings {
		if !bytes.HasPrefix(start, []byte(r.magic)) || r.reader == "edf" && !hasEDFDate(start) {
			continue
		}
		var epochs string
		if r.reader == "fif" {
			epochs = ", or with mne.read_epochs for epochs"
		}
		return fmt.Errorf("this is %s file. Convert it with "+
			"numpy.save('x.npy', mne.io.read_raw_%s(FILE).get_data('data'))%s", r.kind, r.reader, epochs)
	}
	return nil
}

// hasEDFDate tells an EDF header from a table that starts with 0.
func hasEDFDate(start []byte) bool {
	return len(start) >= 184 && regexp.MustCompile(`^([ \d]\d[.:/-][ \d]\d[.:/-]..){2}$`).Match(start[168:184])
}
