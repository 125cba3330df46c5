package output

import (
	"errors"
	"io"
	"os"
	"testing"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func begin(t *testing.T, names ...string) *Set {
	t.Helper()
	outputs := new(Set)
	for _, name := range names {
		w, err := outputs.Create(name, nil)
		must(t, err)
		_, err = io.WriteString(w, "new")
		must(t, err)
	}
	return outputs
}

func expect(t *testing.T, name, want string, files int) {
	t.Helper()
	got, _ := os.ReadFile(name)
	if entries, _ := os.ReadDir("."); string(got) != want || len(entries) != files {
		t.Errorf("%s holds %q, among %v", name, got, entries)
	}
}

func TestFailedRenameReplacesNothing(t *testing.T) {
	for _, mode := range []os.FileMode{0o700, 0o700 | os.ModeSticky} {
		t.Chdir(t.TempDir())
		must(t, os.Chmod(".", mode), os.WriteFile("first", []byte("old"), 0o666))
		outputs := begin(t, "first", "fresh", "blocked", "last")
		must(t, os.Mkdir("blocked", 0o777))
		if outputs.Commit() == nil || !outputs.Abandon() {
			t.Error("a folder was replaced")
		}
		expect(t, "first", "old", 2)
		must(t, begin(t, "first", "last").Commit())
		expect(t, "first", "new", 3)
	}
}
