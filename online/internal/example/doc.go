// Package example chooses a few documents that are typical of a topic or a story, and
// that differ from each other. It must not know how the topics were found.
//
// One pass over the documents shortlists them by the leading words. Only the
// shortlisted ones are then inferred and compared.
package example
