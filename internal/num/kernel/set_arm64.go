//go:build !purego

package kernel

// accelerated needs no check: every arm64 processor has NEON.
func accelerated() []*Set {
	return []*Set{{"neon", 4, scatterNEON, firstPassNEON, passesNEON, addCubeNEON, addProductNEON, multiplyNEON, clipProductNEON, gatherNEON, combineNEON, dotsNEON, blockNEON, divideNEON, mulAddNEON, addScaledNEON, addWideGo}}
}
