package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/spd"
)

// scratch is a folder for operands and answers, on a RAM disk if there is one.
var scratch string

func makeScratch() {
	var err error
	scratch, err = os.MkdirTemp("/dev/shm", "spdopt-bench-")
	if err != nil {
		scratch, err = os.MkdirTemp("", "spdopt-bench-")
	}
	workload.Must(err)
}

// save writes a job's operands, over those of the job before.
func save(operands ...spd.Array) (files []string) {
	for k, a := range operands {
		files = append(files, filepath.Join(scratch, fmt.Sprintf("operand%d.npy", k)))
		workload.Must(npy.WriteFile(files[k], a.Data, a.Shape))
	}
	return files
}

func load(file string) spd.Array {
	values, dims, err := npy.ReadFile(file)
	workload.Must(err)
	return spd.Array{Data: values, Shape: dims}
}

// onOneCore returns a command that is pinned to one core, where the system can do that.
func onOneCore(args ...string) *exec.Cmd {
	_, err := exec.LookPath("taskset")
	if err == nil && *core >= 0 {
		args = append([]string{"taskset", "-c", strconv.Itoa(*core)}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1", "OPENBLAS_NUM_THREADS=1")
	cmd.Stderr = os.Stderr
	return cmd
}

// process is a child that answers each job.Request, and times itself.
type process struct {
	cmd      *exec.Cmd
	requests io.WriteCloser
	replies  *bufio.Scanner
}

func start(cmd *exec.Cmd) *process {
	requests, err := cmd.StdinPipe()
	workload.Must(err)
	replies, err := cmd.StdoutPipe()
	workload.Must(err)
	workload.Must(cmd.Start())
	return &process{cmd, requests, bufio.NewScanner(replies)}
}

func (p *process) stop() {
	workload.Must(p.requests.Close())
	workload.Must(p.cmd.Wait())
}

func (p *process) ask(request job.Request) string {
	if json.NewEncoder(p.requests).Encode(request) != nil || !p.replies.Scan() {
		fatalf("%v stopped", p.cmd)
	}
	return p.replies.Text()
}

// take gives the process a job, in place of the one before.
func (p *process) take(j job.Job, files []string) runner {
	p.ask(job.Request{Job: &j, Files: files})
	return runner{
		time: func(repeats int) float64 {
			seconds, err := strconv.ParseFloat(p.ask(job.Request{Repeats: repeats}), 64)
			workload.Must(err)
			return seconds
		},
		answer: func() []float64 {
			file := filepath.Join(scratch, "answer.npy")
			p.ask(job.Request{SaveAs: file})
			return load(file).Data
		},
	}
}

func fatalf(format string, args ...any) {
	_ = os.RemoveAll(scratch)
	log.Fatalf(format, args...)
}
