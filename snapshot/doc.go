// Package snapshot reads and writes the daemon's state: the format of one
// file, and the folder that holds the last few. docs/snapshots.md describes both.
// It does not decide when a snapshot is taken.
package snapshot
