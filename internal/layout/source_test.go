package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"strings"
	"testing"
)

// repository is the root of the source tree. Tests run in their package's folder.
var repository = os.DirFS("../..")

// sourceFile is one parsed Go file.
type sourceFile struct {
	*ast.File
	path      string // from the root, with slashes
	positions *token.FileSet
}

func (f sourceFile) dir() string  { return path.Dir(f.path) }
func (f sourceFile) isTest() bool { return strings.HasSuffix(f.path, "_test.go") }
func (f sourceFile) lines() int   { return f.positions.File(f.Pos()).LineCount() }

// sourceFiles parses every Go file of the repository, whatever its build tags.
// Like the go command, it skips testdata and names that begin with "." or "_".
func sourceFiles(t *testing.T) (files []sourceFile) {
	t.Helper()
	positions := token.NewFileSet()
	err := fs.WalkDir(repository, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		ignored := entry.Name() == "testdata" || strings.ContainsAny(entry.Name()[:1], "._")
		if ignored && entry.IsDir() {
			return fs.SkipDir
		}
		if ignored || entry.IsDir() || path.Ext(name) != ".go" {
			return nil
		}
		text, err := fs.ReadFile(repository, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(positions, name, text, parser.ParseComments|parser.SkipObjectResolution)
		files = append(files, sourceFile{file, name, positions})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}
