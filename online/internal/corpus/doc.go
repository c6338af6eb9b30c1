// Package corpus keeps the documents of a stream: their words, their weights
// as time passes, a fair sample of them, and the vocabulary and boilerplate
// that the sample shows. It knows nothing of topics.
//
// A [Segment] collects documents between two cuts, and a [Stream] merges
// segments. [Stream.Corpus] turns sampled documents into a document-term matrix.
package corpus
