//go:build !unix

package raw

// HasRoom always reports true, since this system offers no way to ask whether an allocation would succeed.
func HasRoom(int) bool { return true }
