package files

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// Outputs is a set of files that appear together, and only when all are whole. Each
// is written beside its destination, under a hidden name. Abandon may be called at
// any time, from any goroutine.
type Outputs struct {
	mutex     sync.Mutex
	all       []*output
	committed bool
	abandoned bool
}

type output struct {
	name, destination string
	file              *os.File
	// direct marks standard output, a pipe or a device, which cannot be replaced.
	direct bool
}

func (o *output) Write(p []byte) (int, error) {
	count, err := o.file.Write(p)
	return count, o.blame(err)
}

func (o *output) blame(err error) error {
	if err == nil {
		return nil
	}
	var pathError *fs.PathError
	if errors.As(err, &pathError) {
		err = pathError.Err
	}
	if o.name == "-" {
		return fmt.Errorf("cannot write to standard output: %w", err)
	}
	return fmt.Errorf("cannot write %s: %w", o.name, err)
}

// Create starts an output, or takes standard output for "-". It refuses one that is
// among the inputs or the other outputs.
func (s *Outputs) Create(name string, inputs []*Input) (io.Writer, error) {
	o := &output{name: name, destination: name, file: os.Stdout, direct: true}
	existing, _ := os.Stdout.Stat()
	if name != "-" {
		o.destination = resolve(name)
		existing, _ = os.Stat(name)
		o.direct = existing != nil && !existing.Mode().IsRegular()
	}
	for _, in := range inputs {
		if existing != nil && existing.Mode().IsRegular() && os.SameFile(existing, in.info) {
			return nil, ChoiceError{fmt.Errorf("the output %s is also an input: choose another name", name)}
		}
	}
	// Opening a pipe may wait for a reader, so it is done outside the lock.
	if name != "-" && existing != nil {
		file, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return nil, o.blame(err)
		}
		if o.file = file; !o.direct {
			_ = file.Close() // It only showed that the file may be written.
		}
	}

	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, other := range s.all {
		if other.destination == o.destination && name != os.DevNull {
			return nil, ChoiceError{fmt.Errorf("two outputs are both %s", name)}
		}
	}
	if !o.direct {
		if err := o.createBeside(existing, s.abandoned); err != nil {
			return nil, o.blame(err)
		}
	}
	s.all = append(s.all, o)
	return o, nil
}

// resolve follows links, so that a link's target is replaced and not the link.
func resolve(name string) string {
	if real, err := filepath.EvalSymlinks(name); err == nil {
		name = real
	} else if folder, err := filepath.EvalSymlinks(filepath.Dir(name)); err == nil && !os.IsPathSeparator(name[len(name)-1]) {
		name = filepath.Join(folder, filepath.Base(name))
	} else {
		return name
	}
	if absolute, err := filepath.Abs(name); err == nil {
		return absolute
	}
	return name
}

func (o *output) createBeside(existing fs.FileInfo, abandoned bool) (err error) {
	if abandoned {
		return fs.ErrClosed
	}
	if _, err := os.Lstat(o.destination); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	temporary := filepath.Join(filepath.Dir(o.destination), ".spdopt-"+rand.Text()[:12]+".tmp")
	if o.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err == nil && existing != nil {
		_ = o.file.Chmod(existing.Mode().Perm()) // Some file systems have no permissions.
	}
	return err
}

// Commit syncs every output, and then gives each its name.
func (s *Outputs) Commit() error {
	for _, o := range s.all {
		if o.direct {
			continue
		}
		if err := errors.Join(o.blame(o.file.Sync()), o.blame(o.file.Close())); err != nil {
			return err
		}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.abandoned {
		return errors.New("interrupted")
	}
	for _, o := range s.all {
		if o.direct {
			continue
		}
		if err := os.Rename(o.file.Name(), o.destination); err != nil {
			return o.blame(err)
		}
		// Syncing the folder makes the new name survive a crash, where that is possible.
		if folder, err := os.Open(filepath.Dir(o.destination)); err == nil {
			_, _ = folder.Sync(), folder.Close()
		}
	}
	s.committed = true
	return nil
}

// Abandon removes the outputs, and reports whether it came before the commit.
func (s *Outputs) Abandon() bool {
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
