//go:build unix

package output

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// keepGroup gives a file the group of the one that it replaces, where that is allowed.
func keepGroup(file *os.File, earlier fs.FileInfo) {
	if stat, ok := earlier.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(-1, int(stat.Gid))
	}
}

// inherited returns a descriptor that the process was started with. Its own close on exec.
func inherited(number int, name string) (*os.File, error) {
	if flags, err := unix.FcntlInt(uintptr(number), unix.F_GETFD, 0); err != nil || flags&unix.FD_CLOEXEC != 0 {
		return nil, syscall.EBADF
	}
	own, err := unix.FcntlInt(uintptr(number), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(own), name), nil
}
