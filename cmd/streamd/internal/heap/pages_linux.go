package heap

import (
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

// hugeBytes is how much of the heap gets huge pages: enough for about 100 topics. A larger
// value would serve larger models, and reserve more address space.
const hugeBytes = 512 << 20

// WantHugePages asks for huge pages, if the system gives them only on request. Call it while
// the heap is still small. GODEBUG=disablethp=1 turns it off.
//
// Go has no call that does this for the whole heap. However, the runtime fills the heap from
// its low end and never unmaps it. So this function allocates one large block, advises the
// kernel about it, and frees it untouched. Later allocations reuse those addresses.
func WantHugePages() {
	mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if !strings.Contains(string(mode), "[madvise]") || strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		return
	}
	// Try a plain mapping first. Under a limit on address space it returns an error, whereas make
	// would end the process.
	trial, err := unix.Mmap(-1, 0, 2*hugeBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil || unix.Munmap(trial) != nil {
		return
	}
	_ = unix.Madvise(make([]byte, hugeBytes), unix.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
