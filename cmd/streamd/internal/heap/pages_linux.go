package heap

import (
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

// hugeBytes holds the heap of about 100 topics.
const hugeBytes = 512 << 20

// WantHugePages asks for huge pages, on a system that gives them only when asked.
// Call it while the heap is small. GODEBUG=disablethp=1 overrules it.
//
// Go has no way to ask for its whole heap. But it fills the heap from the low end, and
// never unmaps it, so advice on a first block, freed untouched, holds for what comes after.
func WantHugePages() {
	mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if !strings.Contains(string(mode), "[madvise]") || strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		return
	}
	// Under a limit on address space this fails softly, where make would end the process.
	trial, err := unix.Mmap(-1, 0, 2*hugeBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil || unix.Munmap(trial) != nil {
		return
	}
	_ = unix.Madvise(make([]byte, hugeBytes), unix.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
