package layout

import (
	"io/fs"
	"testing"
)

// These limits keep two central folders small enough to survey. When one is
// reached, move code into a package under the one that uses it.
const (
	maxInternalFolders = 10
	maxOnlineLines     = 1800 // without tests and subpackages
)

func TestInternalHasFewFolders(t *testing.T) {
	entries, err := fs.ReadDir(repository, "internal")
	if err != nil {
		t.Fatal(err)
	}
	var folders []string
	for _, entry := range entries {
		if entry.IsDir() {
			folders = append(folders, entry.Name())
		}
	}
	if len(folders) > maxInternalFolders {
		t.Errorf("internal has %d folders, and the limit is %d: %v", len(folders), maxInternalFolders, folders)
	}
}

func TestOnlineIsSmall(t *testing.T) {
	lines := 0
	for _, file := range sourceFiles(t) {
		if file.dir() == "online" && !file.isTest() {
			lines += file.lines()
		}
	}
	if lines > maxOnlineLines {
		t.Errorf("online has %d lines of source, and the limit is %d", lines, maxOnlineLines)
	}
}
