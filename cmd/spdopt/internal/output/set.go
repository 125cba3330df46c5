package output

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
)

// Set is a group of files that appear together, and only when all are whole. Each
// is written beside its destination, under a hidden name. Abandon may be called at
// any time, from any goroutine.
type Set struct {
	mutex     sync.Mutex
	all       []*target
	committed bool
	abandoned bool
}

// target is one output of a set.
type target struct {
	name, destination string
	file              *os.File
	// direct marks standard output, a pipe or a device, which cannot be replaced.
	direct bool
	// earlier is the hidden name of the file that is replaced, during a commit.
	earlier string
	renamed bool
}

func (o *target) Write(p []byte) (int, error) {
	count, err := o.file.Write(p)
	return count, o.withName(err)
}

// withName words an error with the output's name, in place of the hidden one.
func (o *target) withName(err error) error {
	if err == nil {
		return nil
	}
	var pathError *fs.PathError
	if errors.As(err, &pathError) {
		err = pathError.Err
	}
	var linkError *os.LinkError
	if errors.As(err, &linkError) {
		err = linkError.Err
	}
	if o.name == "-" {
		return fmt.Errorf("cannot write to standard output: %w", err)
	}
	return fmt.Errorf("cannot write %s: %w", o.name, err)
}

// Create starts an output, or takes standard output for "-". It refuses one that is
// among the inputs or the other outputs.
func (s *Set) Create(name string, inputs []*files.Input) (io.Writer, error) {
	o := &target{name: name, destination: name, file: os.Stdout, direct: true}
	existing, _ := os.Stdout.Stat()
	if name != "-" {
		o.destination = resolve(name)
		existing, _ = os.Stat(name)
		o.direct = existing != nil && !existing.Mode().IsRegular()
	}
	for _, in := range inputs {
		if existing != nil && existing.Mode().IsRegular() && in.IsFile(existing) {
			return nil, exit.WrongCall(fmt.Errorf("the output %s is also an input: choose another name", name))
		}
	}
	if number, open := descriptor(o.destination); open {
		file, err := inherited(number, name)
		if err != nil {
			return nil, o.withName(err)
		}
		o.file, o.direct = file, true
		if number == 1 {
			o.destination = "-"
		}
	} else if name != "-" && existing != nil {
		// Opening a pipe may wait for a reader, so it is done outside the lock.
		file, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return nil, o.withName(err)
		}
		o.file = file
		if !o.direct {
			_ = file.Close() // It only showed that the file may be written.
		}
	}

	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, other := range s.all {
		if other.destination == o.destination && name != os.DevNull {
			return nil, exit.WrongCall(fmt.Errorf("two outputs are both %s", name))
		}
	}
	if !o.direct {
		if err := o.createBeside(existing, s.abandoned); err != nil {
			return nil, o.withName(err)
		}
	}
	s.all = append(s.all, o)
	return o, nil
}

// createBeside opens a hidden file in the destination's folder, with the permissions of the existing one.
func (o *target) createBeside(existing fs.FileInfo, abandoned bool) (err error) {
	if abandoned {
		return fs.ErrClosed
	}
	if _, err := os.Stat(o.destination); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	o.file, err = os.OpenFile(hiddenBeside(o.destination), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil && existing != nil {
		keepGroup(o.file, existing)
		_ = o.file.Chmod(existing.Mode().Perm()) // Some file systems have no permissions.
	}
	return err
}

// Commit syncs every output, and then gives each its name.
func (s *Set) Commit() error {
	for _, o := range s.all {
		if o.direct {
			continue
		}
		if err := errors.Join(o.withName(o.file.Sync()), o.withName(o.file.Close())); err != nil {
			return err
		}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.abandoned {
		return errors.New("interrupted")
	}
	err := replaceAll(slices.DeleteFunc(slices.Clone(s.all), func(o *target) bool { return o.direct }))
	s.committed = err == nil
	return err
}

// Abandon removes the outputs, and reports whether it came before the commit.
func (s *Set) Abandon() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.abandoned = !s.committed
	for _, o := range s.all {
		// Windows removes only what is closed; elsewhere closing could wait for a sync.
		if s.abandoned && !o.direct && os.Remove(o.file.Name()) != nil {
			_, _ = o.file.Close(), os.Remove(o.file.Name())
		}
	}
	return s.abandoned
}
