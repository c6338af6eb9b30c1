//go:build !linux

package heap

// WantHugePages does nothing on this system.
func WantHugePages() {}
