package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// oneCore returns a command that is held to one core, where the system can do that.
func oneCore(args ...string) *exec.Cmd {
	if _, err := exec.LookPath("taskset"); err == nil {
		args = append([]string{"taskset", "-c", fmt.Sprint(runtime.NumCPU() - 1)}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "GOMAXPROCS=1", "OPENBLAS_NUM_THREADS=1"), os.Stderr
	return cmd
}

// session is a Python process that has done its imports, with a folder on a RAM disk.
type session struct {
	folder string
	// ask has it do one task of peer.py on files in the folder.
	ask   func(task string, files ...string)
	close func()
}

func newSession() *session {
	parent := "/dev/shm"
	if _, err := os.Stat(parent); err != nil {
		parent = ""
	}
	folder, err := os.MkdirTemp(parent, "spdopt-bench-")
	workload.Must(err)
	cmd := oneCore(".venv/bin/python", "bench/compare/peer.py", folder)
	requests, err := cmd.StdinPipe()
	workload.Must(err)
	output, err := cmd.StdoutPipe()
	workload.Must(err)
	workload.Must(cmd.Start())
	replies := bufio.NewReader(output)
	s := &session{folder: folder, close: func() { _, _, _ = requests.Close(), cmd.Wait(), os.RemoveAll(folder) }}
	s.ask = func(task string, files ...string) {
		_, _ = fmt.Fprintln(requests, task, strings.Join(files, " "))
		_, err := replies.ReadString('\n')
		workload.Must(err)
	}
	s.ask("ready")
	return s
}

func (s *session) save(name string, a spd.Array) {
	workload.Must(npy.WriteFile(filepath.Join(s.folder, name), a.Data, a.Shape))
}

func (s *session) load(name string) []float64 {
	values, _, err := npy.ReadFile(filepath.Join(s.folder, name))
	workload.Must(err)
	return values
}

// latest returns the result of the last task that worked in memory.
func (s *session) latest() []float64 {
	s.ask("save")
	return s.load("theirs.npy")
}

// fileToFile returns how much faster a whole run of spdopt is than pyRiemann's load,
// compute and save.
func (s *session) fileToFile(task, command string, inputs ...spd.Array) float64 {
	program, err := filepath.Abs("bin/spdopt")
	workload.Must(err)
	files := []string{"a.npy", "b.npy"}[:len(inputs)]
	for k, a := range inputs {
		s.save(files[k], a)
	}
	times := race(3, func() {
		cmd := oneCore(append(append([]string{program}, strings.Fields(command+" --workers 1 -q -o ours.npy")...), files...)...)
		cmd.Dir = s.folder
		workload.Must(cmd.Run())
	}, func() { s.ask(task, files...) })
	workload.Must(workload.Agree(s.load("ours.npy"), s.load("theirs.npy"), 1e-5))
	return times[1] / times[0]
}

func againstPyRiemann() {
	s, sizes := newSession(), []int{3, 8, 32}
	defer s.close()
	printHeader("times faster than pyRiemann, file to file, n =", sizes...)
	pairs := each(sizes, func(n int) []spd.Array {
		return []spd.Array{workload.Covariances(1, 1<<23/(n*n), n), workload.Covariances(2, 1<<23/(n*n), n)}
	})
	printRow("`fn log`", each(pairs, func(p []spd.Array) float64 { return s.fileToFile("logm", "fn log", p[0]) })...)
	printRow("`log`", each(pairs, func(p []spd.Array) float64 { return s.fileToFile("log_map", "log", p...) })...)
	printRow("`distance`", each(pairs, func(p []spd.Array) float64 { return s.fileToFile("distance", "distance", p...) })...)
	for _, loss := range []problems.Loss{problems.Mean, problems.Median, problems.Tyler} {
		printRow("`"+string(loss)+"`", each(sizes, func(n int) float64 {
			count := map[int]int{3: 1600, 8: 400, 32: 24}[n]
			if loss == problems.Tyler {
				count = map[int]int{3: 800, 8: 800, 32: 400}[n]
			}
			return s.fileToFile(string(loss), "batch --problem "+string(loss), workload.Items(loss, count, n))
		})...)
	}
}

func fromPython() {
	s := newSession()
	defer s.close()
	signals := workload.Items(problems.Student, 1500, 8)
	s.save("signals.npy", signals)
	fromGo, result := workload.Solver(signals, problems.Problem{}, on(fastest, 1, ""))
	times := race(41, fromGo, func() { s.ask("solve", "signals.npy") })
	workload.Must(workload.Agree(s.latest(), result.X.Data, 0))
	printHeader("one call, one core", "ms from Go", "ms from Python", "ratio")
	printRow("1,500 student problems", 1e3*times[0], 1e3*times[1], times[1]/times[0])

	printHeader("covariances, mean and tangent features, one core", "ms, spdopt", "ms, pyRiemann", "times faster")
	for _, name := range []string{"examples/trials", "eeg/ssvep_a_raw", "eeg/ssvep_b_filterbank", "eeg/motor_8_30hz"} {
		path := name + ".npy"
		if strings.HasPrefix(name, "eeg") {
			path = filepath.Join(dataFolder, path)
		}
		values, dims, err := npy.ReadFile(path)
		if err != nil {
			continue
		}
		file := filepath.Base(path)
		s.save(file, spd.NewArray(values, dims...))
		times := race(7, func() { s.ask("our_pipeline", file) }, func() { s.ask("their_pipeline", file) })
		want := s.latest()
		s.ask("our_pipeline", file)
		workload.Must(workload.Agree(s.latest(), want, 1e-3))
		printRow(fmt.Sprint(name, " ", dims), 1e3*times[0], 1e3*times[1], times[1]/times[0])
	}
}
