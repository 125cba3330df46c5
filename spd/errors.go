package spd

import "github.com/spdopt/spdopt/internal/fault"

// Every error of a wrong call, here and in packages batch, problems and kernel, matches one of
// these by [errors.Is]. Bad items are an [*ItemError], and a cancelled call gives its context's error.
var (
	// ErrShape is an array whose shape does not fit the operation or the other arrays.
	ErrShape error = fault.Shape
	// ErrSetting is a name that is unknown, or a parameter that is out of range or not used.
	ErrSetting error = fault.Setting
)
