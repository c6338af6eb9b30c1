// Package kernel holds the hot loops: batches of small FFTs that run side by side in SIMD
// lanes, and products with selected rows of a table. It must not know about hashes, tensors or
// text.
//
// Each routine exists in assembly and in plain Go. The Go version is the definition. It is
// also the fallback on other processors, and under the purego build tag. The assembly checks
// no bounds, so callers must pass only valid indices.
package kernel

//go:generate go run -C gen . -pkg kernel -out ../kernel_amd64.s -stubs ../stubs_amd64.go
//go:generate go run -C gen ./neon ..
