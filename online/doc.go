// Package online is the topic model of a stream of documents. It does no I/O
// and reads no clock.
//
// The work has two halves that can run side by side. A [Folder] takes
// documents and sums their moments into a [Delta]. An [Engine] merges deltas,
// keeps the basis that they are summed in up to date, and solves for a [Model].
// Each half belongs to one goroutine; a Delta, a [Basis] and a Model may be
// passed between them.
package online
