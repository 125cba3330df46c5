package output

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

func hiddenBeside(destination string) string {
	return filepath.Join(filepath.Dir(destination), ".spdopt-"+rand.Text()[:12]+".tmp")
}

// replaceAll gives every output its name, or none.
func replaceAll(outputs []*target) (err error) {
	for k, o := range outputs {
		if k < len(outputs)-1 {
			err = o.keepEarlier()
		}
		if err == nil {
			err = os.Rename(o.file.Name(), o.destination)
		}
		o.renamed = err == nil
		if err != nil {
			err = o.withName(err)
			for _, done := range slices.Backward(outputs[:k+1]) {
				if done.restore() != nil && done.earlier != "" {
					err = fmt.Errorf("%w; the earlier %s is now %s", err, done.name, done.earlier)
				}
			}
			return err
		}
	}
	for _, o := range outputs {
		if o.earlier != "" {
			_ = os.Remove(o.earlier) // The outputs are whole in any case.
		}
		// Syncing the folder makes the new name survive a crash, where that is possible.
		if folder, err := os.Open(filepath.Dir(o.destination)); err == nil {
			_, _ = folder.Sync(), folder.Close()
		}
	}
	return nil
}

// keepEarlier gives a hidden name to the file that is about to be replaced.
func (o *target) keepEarlier() error {
	if info, err := os.Lstat(o.destination); err != nil || info.IsDir() {
		return nil //nolint:nilerr // There is no file to keep.
	}
	hidden := hiddenBeside(o.destination)
	// In a sticky folder, a link to another user's file could not be removed again.
	folder, err := os.Stat(filepath.Dir(o.destination))
	if err != nil || folder.Mode()&fs.ModeSticky != 0 || os.Link(o.destination, hidden) != nil {
		if err := os.Rename(o.destination, hidden); err != nil {
			return err
		}
	}
	o.earlier = hidden
	return nil
}

// restore puts back what was at the destination before the commit.
func (o *target) restore() error {
	if o.earlier == "" {
		if o.renamed {
			return os.Remove(o.destination)
		}
		return nil
	}
	if err := os.Rename(o.earlier, o.destination); err != nil {
		return err
	}
	// Renaming one link of a file to another leaves both.
	if err := os.Remove(o.earlier); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
