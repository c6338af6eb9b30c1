package decompose

import (
	"math"
	"syscall"
)

// reservedSpace is the address space, in GiB, that Go's runtime and the program take besides the heap.
const reservedSpace = 1.75

// addressSpace returns the GiB that RLIMIT_AS leaves for the heap. Under a limit that is too
// low for the usual reservations the runtime has evidently made smaller ones, so a share remains.
func addressSpace() float64 {
	const leastShare = 0.25
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err != nil {
		return math.Inf(1)
	}
	whole := float64(limit.Cur) / gib
	return max(whole-reservedSpace, leastShare*whole)
}
