package job

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/spd"
)

// Request is a line of JSON with one of Job, Repeats and SaveAs. The reply is a line with
// the seconds that the repeats took.
type Request struct {
	// Job replaces the current one. Files hold its X, Y and V, as far as it needs them.
	Job   *Job
	Files []string
	// Repeats is how many times to run the current job.
	Repeats int
	// SaveAs is a file for the latest result.
	SaveAs string
}

// Serve answers the requests on standard input until it ends.
func Serve(prepare func(Job, Inputs) (Work, error)) error {
	var work Work
	requests := json.NewDecoder(os.Stdin)
	for {
		var request Request
		err := requests.Decode(&request)
		seconds := 0.0
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case request.Job != nil:
			var in Inputs
			in, err = load(request.Files)
			if err == nil {
				work, err = prepare(*request.Job, in)
			}
			runtime.GC()
		case request.SaveAs != "":
			err = npy.WriteFile(request.SaveAs, work.Result.Data, work.Result.Shape)
		default:
			seconds, err = work.Time(request.Repeats)
		}
		if err != nil {
			return err
		}
		fmt.Println(seconds)
	}
}

func load(files []string) (in Inputs, err error) {
	for k, a := range []*spd.Array{&in.X, &in.Y, &in.V}[:len(files)] {
		a.Data, a.Shape, err = npy.ReadFile(files[k])
		if err != nil {
			break
		}
	}
	return in, err
}

// Time returns the processor's seconds that some runs take together.
func (w Work) Time(repeats int) (float64, error) {
	start := processorTime()
	for range repeats {
		if err := w.Run(); err != nil {
			return 0, err
		}
	}
	return (processorTime() - start).Seconds(), nil
}
