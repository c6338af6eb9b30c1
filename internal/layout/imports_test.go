package layout

import (
	"slices"
	"strings"
	"testing"
)

const module = "github.com/streamd/streamd/"

// layers lists the packages from top to bottom. Outside its tests, a package may
// import only from the rows below its own.
//
// "x/..." stands for all the packages under x, without x itself. These may also
// import each other; the compiler rules out cycles among them.
var layers = [][]string{
	{"cmd/streamd", "deploy/release", "docs/subscriber", "integration", "internal/layout"},
	{"cmd/streamd/internal/..."},
	{"internal/daemon"},
	{"internal/daemon/..."},
	{"internal/infer", "internal/page"},
	{"internal/message"},
	{"config"},
	{"config/internal/login"},
	{"snapshot"},
	{"internal/intake"},
	{"ingest"},
	{"ingest/internal/..."},
	{"internal/planted"},
	{"online"},
	{"online/internal/codec"},
	{"online/internal/group"},
	{"online/internal/example", "online/internal/track"},
	{"online/internal/burst"},
	{"online/internal/refine"},
	{"online/internal/moments"},
	{"online/internal/corpus"},
	{"sketch/cp"},
	{"sketch"},
	{"internal/num/..."},
	{"internal/base/..."},
}

// layerOf returns the row of layers that holds a package, and the entry that
// matches it. The row is −1 if there is none.
func layerOf(dir string) (row int, entry string) {
	for row, entries := range layers {
		at := slices.IndexFunc(entries, func(entry string) bool {
			prefix, isTree := strings.CutSuffix(entry, "...")
			return dir == entry || isTree && strings.HasPrefix(dir, prefix)
		})
		if at >= 0 {
			return row, entries[at]
		}
	}
	return -1, ""
}

func TestImportsPointDown(t *testing.T) {
	for _, file := range sourceFiles(t) {
		row, entry := layerOf(file.dir())
		if row < 0 {
			t.Errorf("%s: its package is in no layer; add it to the table in internal/layout/imports_test.go", file.path)
		}
		if row < 0 || file.isTest() {
			continue
		}
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), module)
			if to, toEntry := layerOf(imported); ours && to <= row && toEntry != entry {
				t.Errorf("%s imports %s, which is not in a lower layer", file.path, imported)
			}
		}
	}
}
