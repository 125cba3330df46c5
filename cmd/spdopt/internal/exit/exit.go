// Package exit sorts the command's errors by the exit code that they end it with. An error is a
// wrong call unless [Failed] has marked it.
package exit

import "errors"

// The exit codes.
const (
	CodeFailed    = 1
	CodeWrongCall = 2
	CodeBadItems  = 3
)

// ErrBadItems ends a command that wrote its output, with some items not good.
var ErrBadItems = errors.New("some items are not good")

type failure struct{ error }

type wrongCall struct{ error }

// Failed marks an error as not the caller's fault, such as one from a damaged file or a full disk.
// It returns nil, and an error that [WrongCall] has marked, as they are.
func Failed(err error) error {
	if err == nil || errors.As(err, new(wrongCall)) {
		return err
	}
	return failure{err}
}

// WrongCall marks an error that is met in a file but is an argument's fault, such as the name of an
// array that the file lacks.
func WrongCall(err error) error { return wrongCall{err} }

// Code returns the exit code for a command's error, which is 0 for nil.
func Code(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, ErrBadItems):
		return CodeBadItems
	case errors.As(err, new(failure)):
		return CodeFailed
	}
	return CodeWrongCall
}
