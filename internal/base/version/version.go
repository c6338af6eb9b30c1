// Package version reports which build of streamd is running. It must know nothing else of streamd.
package version

import "runtime/debug"

// release is set by the linker in a release's archives, and in a container that is given a version.
var release string

// String returns the release's version, or else the module's. For a build between two tags, that includes the commit.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
