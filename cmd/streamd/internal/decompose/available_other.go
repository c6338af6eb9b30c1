//go:build !linux

package decompose

import "math"

// addressSpace returns the GiB that the address space leaves for the heap. Only Linux's limit is looked up.
func addressSpace() float64 { return math.Inf(1) }
