// Package version tells which build this is.
package version

import "runtime/debug"

// String returns the module's version, which holds the commit for a build between tags.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
