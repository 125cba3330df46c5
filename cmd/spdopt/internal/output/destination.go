package output

import (
	"os"
	"path/filepath"
	"strconv"
)

// maxLinks ends a loop of links.
const maxLinks = 40

// resolve follows links, even to a file that does not exist yet, so that a link's target
// is replaced and not the link. It stops at a name for an open descriptor.
func resolve(name string) string {
	for range maxLinks {
		folder, base := filepath.Split(name)
		folder, err := filepath.EvalSymlinks(folder + ".")
		if err != nil || base == "" {
			return name
		}
		if absolute, err := filepath.Abs(folder); err == nil {
			folder = absolute
		}
		name = filepath.Join(folder, base)
		target, err := os.Readlink(name)
		if _, open := descriptor(name); open || err != nil {
			return name
		}
		name = target
		if !filepath.IsAbs(target) {
			name = folder + string(filepath.Separator) + target // Join would cancel a link against "..".
		}
	}
	return name
}

// descriptor reports which of this process's descriptors a resolved name stands for.
func descriptor(name string) (number int, ok bool) {
	folder, base := filepath.Split(name)
	number, err := strconv.Atoi(base)
	if err != nil || number < 0 {
		return 0, false
	}
	own, _ := filepath.EvalSymlinks("/proc/self/fd")
	return number, folder == "/dev/fd/" || own != "" && folder == own+"/"
}
