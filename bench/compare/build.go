package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/spdopt/spdopt/bench/internal/workload"
)

// ourWorker and baseWorker build command worker, and return the program's path.
var (
	ourWorker  = sync.OnceValue(func() string { return buildWorker(".", "bin/worker") })
	baseWorker = sync.OnceValue(func() string {
		commit := resolve(*base)
		tree := extract(commit)
		return buildWorker(tree, "bin/worker-"+commit[:12], "-overlay", overlay(tree))
	})
)

func buildWorker(tree, program string, flags ...string) string {
	program = absolute(program)
	args := slices.Concat([]string{"build", "-buildvcs=false", "-o", program}, flags, []string{"./bench/worker"})
	cmd := exec.Command("go", args...)
	cmd.Dir = tree
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	mustRun(cmd)
	return program
}

func resolve(name string) (commit string) {
	out, err := exec.Command("git", "rev-parse", "--verify", "--quiet", name+"^{commit}").Output()
	if err != nil {
		fatalf("this checkout has no commit %s: in a shallow clone run git fetch --unshallow, or name another with BASE",
			name)
	}
	return strings.TrimSpace(string(out))
}

// extract returns a cached folder with a commit's files, less its benchmarks.
func extract(commit string) string {
	cache, err := os.UserCacheDir()
	workload.Must(err)
	tree := filepath.Join(cache, "spdopt-bench", commit)
	if _, err := os.Stat(tree); err == nil {
		return tree
	}
	workload.Must(os.MkdirAll(filepath.Dir(tree), 0o777))
	partial, err := os.MkdirTemp(filepath.Dir(tree), "partial-")
	workload.Must(err)
	archive := filepath.Join(scratch, "base.tar")
	mustRun(exec.Command("git", "archive", "-o", archive, commit, ".", ":!bench"))
	mustRun(exec.Command("tar", "-xf", archive, "-C", partial))
	workload.Must(os.Rename(partial, tree))
	return tree
}

// overlay returns a file that makes go build see our worker's source in another tree.
func overlay(tree string) string {
	replace := map[string]string{}
	for _, pattern := range []string{"bench/worker/*.go", "bench/internal/job/*.go"} {
		sources, err := filepath.Glob(pattern)
		workload.Must(err)
		for _, source := range sources {
			replace[filepath.Join(tree, source)] = absolute(source)
		}
	}
	text, err := json.Marshal(map[string]any{"Replace": replace})
	workload.Must(err)
	file := filepath.Join(scratch, "overlay.json")
	workload.Must(os.WriteFile(file, text, 0o666))
	return file
}

func absolute(path string) string {
	path, err := filepath.Abs(path)
	workload.Must(err)
	return path
}

func mustRun(cmd *exec.Cmd) {
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		fatalf("%v: %v", cmd, err)
	}
}
