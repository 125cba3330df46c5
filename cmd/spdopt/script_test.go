package main

import (
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spdopt/spdopt/internal/shape"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/npy"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"spdopt": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			sample, err := os.ReadFile("../../examples/trials.npy")
			return errors.Join(err, os.WriteFile(filepath.Join(env.WorkDir, "trials.npy"), sample, 0o666))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "array": array, "holds": holds, "bytes": writeBytes,
			"zip": zipFiles, "gzip": gzipFile, "cut": cut, "noise": noise, "tidy": tidy,
		},
	})
}

// exits CODE ARGS… runs spdopt, and checks its exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code, exited := 0, new(exec.ExitError)
	if err := ts.Exec("spdopt", args[1:]...); errors.As(err, &exited) {
		code = exited.ExitCode()
	}
	if strconv.Itoa(code) != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func parseArray(ts *testscript.TestScript, args []string) (values []float64, dims []int) {
	for _, length := range regexp.MustCompile(`\d+`).FindAllString(args[0], -1) {
		n, _ := strconv.Atoi(length)
		dims = append(dims, n)
	}
	for _, text := range args[1:] {
		x, err := strconv.ParseFloat(text, 64)
		ts.Check(err)
		values = append(values, x)
	}
	return values, dims
}

// array FILE (SHAPE) VALUES… writes a .npy file.
func array(ts *testscript.TestScript, _ bool, args []string) {
	values, dims := parseArray(ts, args[1:])
	ts.Check(npy.WriteFile(ts.MkAbs(args[0]), values, dims))
}

// noise FILE (SHAPE) writes a .npy file of white noise.
func noise(ts *testscript.TestScript, _ bool, args []string) {
	_, dims := parseArray(ts, args[1:])
	values, rng := make([]float64, shape.Size(dims)), kit.Seeded(1)
	for k := range values {
		values[k] = rng.NormFloat64()
	}
	ts.Check(npy.WriteFile(ts.MkAbs(args[0]), values, dims))
}

// holds FILE (SHAPE) VALUES… checks a .npy file's shape, and its first values to 7 digits.
func holds(ts *testscript.TestScript, _ bool, args []string) {
	want, wantDims := parseArray(ts, args[1:])
	got, dims, err := npy.ReadFile(ts.MkAbs(args[0]))
	ts.Check(err)
	if !slices.Equal(dims, wantDims) || !slices.EqualFunc(got[:len(want)], want, func(x, y float64) bool {
		return math.Abs(x-y) <= 1e-7*(1+math.Abs(y)) || math.IsNaN(x) && math.IsNaN(y)
	}) {
		ts.Fatalf("the shape is %v, and the values are %v", dims, got)
	}
}

// bytes FILE TEXT writes a string with Go's escapes.
func writeBytes(ts *testscript.TestScript, _ bool, args []string) {
	text, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(errors.Join(err, os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o666)))
}

func create(ts *testscript.TestScript, name string, write func(w io.Writer) error) {
	file, err := os.Create(ts.MkAbs(name))
	ts.Check(err)
	ts.Check(errors.Join(write(file), file.Close()))
}

// zip ARCHIVE FILES…
func zipFiles(ts *testscript.TestScript, _ bool, args []string) {
	create(ts, args[0], func(w io.Writer) error {
		archive := zip.NewWriter(w)
		for _, name := range args[1:] {
			member, _ := archive.Create(name)
			_, _ = io.WriteString(member, ts.ReadFile(name))
		}
		return archive.Close()
	})
}

// gzip FILE writes FILE.gz.
func gzipFile(ts *testscript.TestScript, _ bool, args []string) {
	create(ts, args[0]+".gz", func(w io.Writer) error {
		zipped := gzip.NewWriter(w)
		_, _ = io.WriteString(zipped, ts.ReadFile(args[0]))
		return zipped.Close()
	})
}

// cut FILE removes the file's last nine bytes.
func cut(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.Truncate(ts.MkAbs(args[0]), int64(len(ts.ReadFile(args[0]))-9)))
}

// tidy checks that no temporary file is left.
func tidy(ts *testscript.TestScript, _ bool, _ []string) {
	if left, _ := filepath.Glob(ts.MkAbs(".spdopt-*")); left != nil {
		ts.Fatalf("left behind: %v", left)
	}
}
