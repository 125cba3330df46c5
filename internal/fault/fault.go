// Package fault sorts the errors of a wrong call into kinds that errors.Is can match.
package fault

import "fmt"

// Kind is a kind of wrong call. It matches the errors that it makes.
type Kind string

// The kinds. Package spd exports them.
const (
	Shape   Kind = "the shapes do not fit"
	Setting Kind = "a setting is wrong"
)

func (k Kind) Error() string { return string(k) }

// Errorf is fmt.Errorf for an error of this kind, which adds nothing to its text.
func (k Kind) Errorf(format string, args ...any) error {
	return &kindError{k, fmt.Errorf(format, args...)}
}

// kindError has the text of its error, and matches both that and its kind.
type kindError struct {
	kind Kind
	error
}

func (s *kindError) Unwrap() []error { return []error{s.kind, s.error} }
