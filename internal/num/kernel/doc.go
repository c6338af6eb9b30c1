// Package kernel holds the hot loops: a batch of small FFTs that run side by
// side in the lanes of a vector, and products with chosen rows of a table.
// It knows nothing of hashes, tensors or text.
//
// Each routine exists in assembly and in plain Go. The Go twin is the
// definition, and the fallback under the purego tag and on other processors.
// The assembly checks no bounds: indices come from tables that its callers build.
package kernel

//go:generate go run -C gen . -pkg kernel -out ../kernel_amd64.s -stubs ../stubs_amd64.go
//go:generate go run -C gen ./neon ..
