//go:build unix

package main

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// dieOfInterrupt ends the process by SIGINT itself, which is what stops a shell's loop.
// It returns if the process was started with that signal ignored.
func dieOfInterrupt() {
	signal.Reset(os.Interrupt)
	if syscall.Kill(os.Getpid(), syscall.SIGINT) == nil {
		time.Sleep(time.Second)
	}
}

// canAllocate asks the system for memory and gives it back, since Go cannot survive a refusal.
func canAllocate(bytes int) bool {
	memory, err := syscall.Mmap(-1, 0, bytes, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err == nil {
		_ = syscall.Munmap(memory)
	}
	return !errors.Is(err, syscall.ENOMEM)
}
