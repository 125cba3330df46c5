package main

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/spd"
)

// through runs a command on arrays, by way of files.
func through(t *testing.T, command string, arrays ...spd.Array) spd.Array {
	folder := t.TempDir()
	args := append(strings.Fields(command), "-o", filepath.Join(folder, "out.npy"))
	for k, a := range arrays {
		args = append(args, filepath.Join(folder, string(rune('a'+k))))
		if err := npy.WriteFile(args[len(args)-1], a.Data, a.Shape); err != nil {
			t.Fatal(err)
		}
	}
	if text, err := exec.CommandContext(t.Context(), "spdopt", args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	values, dims, _ := npy.ReadFile(filepath.Join(folder, "out.npy"))
	return spd.NewArray(values, dims...)
}

type labelled struct {
	covariances spd.Array
	labels      []float64
}

func load(t *testing.T, signals, labels string) (l labelled) {
	values, dims := kit.Recording(t, signals)
	l.covariances = through(t, "cov", spd.NewArray(values, dims...))
	l.labels, _ = kit.Recording(t, labels)
	return l
}

func (l labelled) where(keep func(k int) bool) (part labelled) {
	for k, label := range l.labels {
		if keep(k) {
			part.covariances.Data = append(part.covariances.Data, l.covariances.Index(k).Data...)
			part.labels = append(part.labels, label)
		}
	}
	part.covariances.Shape = append([]int{len(part.labels)}, l.covariances.Shape[1:]...)
	return part
}

// score counts the test trials that are nearest to their own class's mean.
func score(t *testing.T, train, test labelled) (right int) {
	classes := slices.Compact(slices.Sorted(slices.Values(train.labels)))
	means := spd.NewArray(nil, append([]int{len(classes)}, train.covariances.Shape[1:]...)...)
	for c, class := range classes {
		members := train.where(func(k int) bool { return train.labels[k] == class })
		copy(means.Index(c).Data, through(t, "batch --problem mean", members.covariances).Data)
	}
	distances := through(t, "pairwise", test.covariances, means)
	for k, label := range test.labels {
		if classes[floats.MinIdx(distances.Index(k).Data)] == label {
			right++
		}
	}
	return right
}

func TestNearestMeanScores(t *testing.T) {
	a := load(t, "eeg/ssvep_a_filterbank", "eeg/ssvep_a_labels")
	b := load(t, "eeg/ssvep_b_filterbank", "eeg/ssvep_b_labels")
	motor, got := load(t, "eeg/motor_8_30hz", "eeg/motor_labels"), [3]int{score(t, a, b), score(t, b, a)}
	for run := range 3 {
		train := motor.where(func(k int) bool { return k/15 != run })
		test := motor.where(func(k int) bool { return k/15 == run })
		got[2] += score(t, train, test)
	}
	if got != [3]int{24, 25, 43} {
		t.Errorf("scores %v", got)
	}
}
