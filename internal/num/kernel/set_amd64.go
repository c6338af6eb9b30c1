//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// accelerated honours GODEBUG=cpu.avx512f=off and cpu.avx2=off, as package cpu does.
func accelerated() []*Set {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	avx2 := &Set{"avx2", 8, scatterAVX2, firstPassAVX2, passesAVX2, addCubeAVX2, addProductAVX2, multiplyAVX2, clipProductAVX2, gatherAVX2, combineAVX2, dotsAVX2, blockAVX2, divideAVX2, mulAddAVX2, addScaledAVX2, addWideAVX2}
	if !cpu.X86.HasAVX512F {
		return []*Set{avx2}
	}
	avx512 := &Set{"avx512", 16, scatterAVX512, firstPassAVX512, passesAVX512, addCubeAVX512, addProductAVX512, multiplyAVX512, clipProductAVX512, gatherAVX512, combineAVX512, dotsAVX512, blockAVX512, divideAVX512, mulAddAVX512, addScaledAVX512, addWideAVX512}
	return []*Set{avx512, avx2}
}
