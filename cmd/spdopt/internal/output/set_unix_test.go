//go:build unix

package output

import (
	"fmt"
	"os"
	"syscall"
	"testing"
)

func TestDanglingLinkIsFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("next", "link"), os.Symlink("target", "next"), os.Symlink("loop", "loop"))
	must(t, begin(t, "link").Commit())
	expect(t, "target", "new", 4)
	if _, err := new(Set).Create("loop", nil); err == nil {
		t.Error("a loop of links was accepted")
	}
}

func TestGroupIsKept(t *testing.T) {
	t.Chdir(t.TempDir())
	groups, _ := os.Getgroups()
	must(t, os.WriteFile("out", nil, 0o660))
	for _, group := range append(groups, 12345) {
		if group == os.Getegid() || os.Chown("out", -1, group) != nil {
			continue
		}
		must(t, begin(t, "out").Commit())
		if info, err := os.Stat("out"); err != nil || int(info.Sys().(*syscall.Stat_t).Gid) != group {
			t.Errorf("group %d was lost: %v", group, err)
		}
		return
	}
	t.Skip("there is no second group")
}

func TestDescriptorIsAppendedTo(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("log", []byte("old "), 0o666))
	number, err := syscall.Open("log", syscall.O_WRONLY|syscall.O_APPEND, 0)
	must(t, err)
	must(t, begin(t, fmt.Sprint("/dev/fd/", number)).Commit(), syscall.Close(number))
	expect(t, "log", "old new", 1)
}
