package decompose

import "github.com/KimMachineGun/automemlimit/memlimit"

// availableMemory returns the GiB that this process can have: the least that the machine, its
// control group and its address space allow. It is infinite if none of them is known.
func availableMemory() float64 {
	least := addressSpace()
	for _, limit := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := limit(); err == nil {
			least = min(least, float64(bytes)/gib)
		}
	}
	return least
}
