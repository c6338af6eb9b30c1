// Package version reports which build of streamd is running. It must know nothing else of streamd.
package version

import "runtime/debug"

// String returns the module's version. For a build between two tags, that includes the commit.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
