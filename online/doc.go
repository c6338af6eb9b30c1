// Package online is the topic model of a stream of documents. It does no I/O
// and reads no clock.
//
// Most programs need only a [Driver]: add documents to it, and ask it for an
// update, which returns a [Model].
//
// The driver joins two halves that can run side by side. A [Folder] folds
// documents: it adds their moments to a [Delta]. An [Engine] merges deltas,
// keeps the whitening basis that they are folded in up to date, and solves for
// the model. Each half belongs to one goroutine. A Delta, a [Basis] and a Model
// may be passed between goroutines.
//
// The work itself is in the internal packages: corpus samples the documents,
// moments estimates topics from tensor sketches, refine improves them by EM,
// burst finds words that have suddenly risen, track gives ids and labels, follows
// stories and raises events, group arranges the topics in a tree, example chooses
// typical documents, and codec saves it all.
package online
