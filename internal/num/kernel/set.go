package kernel

import "unsafe"

// Set holds the routines for one instruction set.
type Set struct {
	Name  string
	Lanes int // transforms that run side by side

	scatter     func(tile []float32, steps []int32, phases, x []float32)
	firstPass   func(tile []float32)
	passes      func(tile, twiddles []float32)
	addCube     func(sum, tile, twiddles []float32)
	addProduct  func(sum, f, g []float32)
	multiply    func(tile []float32, order []int32, f, g []float32)
	clipProduct func(tile []float32, order []int32, f, s []float32, limit float32)
	gather      func(y, tile []float32, reads []int32, phases []float32)
	combine     func(dst, table []float32, ids []int32, coef []float32)
	dots        func(dst, table []float32, ids []int32, v []float32)
	block       func(dst, a, panel []float32, stride, across, along int)
	divide      func(dst, a []float32)
	mulAdd      func(dst, a, b, c []float32)
	addScaled   func(dst, a []float32, c float32)
	addWide     func(dst []float64, a []float32)
}

var plain = Set{"go", lanesGo, scatterGo, firstPassGo, passesGo, addCubeGo, addProductGo, multiplyGo, clipProductGo, gatherGo, combineGo, dotsGo, blockGo, divideGo, mulAddGo, addScaledGo, addWideGo}

// Available lists the sets that this processor can run, fastest first.
var Available = append(accelerated(), &plain)

// Best is the fastest available set.
var Best = Available[0]

// line is the number of floats in a cache line, and in the widest vector.
const line = 16

// Aligned returns n zeros that start on a cache line.
func Aligned(n int) []float32 {
	buf := make([]float32, n+line-1)
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(buf))) / 4 % line)
	return buf[skip : skip+n : skip+n]
}
