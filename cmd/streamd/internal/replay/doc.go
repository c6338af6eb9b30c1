// Package replay runs dated records through the daemon's driver, step by step in record time.
// It must not know about flags, or how the steps are shown.
package replay
