//go:build !purego

package kernel

// accelerated needs no check: every arm64 processor has NEON.
func accelerated() []*Set {
	return []*Set{{"neon", 4, spreadNEON, firstPassNEON, passesNEON, addCubeNEON, addProductNEON, multiplyNEON, weighNEON, collectNEON, combineNEON, dotsNEON, blockNEON, divideNEON, mulAddNEON, addScaledNEON, addWideGo}}
}
