// Package snapshot reads and writes the daemon's state: the format of one file, the journal
// of the updates that follow it, and the folder that holds the last few. docs/snapshots.md
// describes them. It must not know when a snapshot is taken, or how the engine encodes its state.
package snapshot
