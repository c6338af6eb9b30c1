// Package heap asks the operating system to back the Go heap with huge pages. That avoids a
// page fault for every new 4 KiB, and most TLB misses when rows of a large table are read. The
// package must not know what the memory is used for.
package heap
