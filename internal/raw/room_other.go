//go:build !unix

package raw

// HasRoom cannot ask this system whether so many numbers would fit.
func HasRoom(int) bool { return true }
