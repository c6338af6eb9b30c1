// Package codec lays out the bytes of an engine's state and of a delta. It
// decides the order of the parts and what each format version holds; each part
// encodes its own fields. docs/snapshots.md describes the result.
//
// Decoding allocates only in proportion to the input's length, whatever it holds.
package codec
