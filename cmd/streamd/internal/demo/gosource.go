package demo

import (
	"context"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/streamd/streamd/internal/num/par"
)

// minParagraphWords is the length of the shortest paragraph that is used. A higher value gives
// documents with clearer topics, but fewer of them.
const minParagraphWords = 20

// goComments returns the distinct prose paragraphs in the comments of the
// installed standard library, or none if there is no such tree.
func goComments(ctx context.Context) []string {
	root := os.Getenv("GOROOT")
	if root == "" {
		out, err := exec.CommandContext(ctx, "go", "env", "GOROOT").Output()
		if err != nil {
			return nil
		}
		root = strings.TrimSpace(string(out))
	}
	var paths []string
	// The trailing separator makes the walk follow a symbolic link. On Debian, src is one.
	_ = filepath.WalkDir(filepath.Join(root, "src")+string(filepath.Separator), func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fs.SkipDir
		case d.IsDir() && slices.Contains([]string{"cmd", "testdata", "vendor"}, d.Name()):
			return fs.SkipDir
		case strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go"):
			paths = append(paths, path)
		}
		return ctx.Err()
	})
	found := make([][]string, len(paths))
	par.Workers(0).For(len(paths), 1, func(_, i, _ int) { found[i] = paragraphs(paths[i]) })
	texts := slices.Concat(found...)
	slices.Sort(texts)
	return slices.Compact(texts)
}

func paragraphs(path string) (texts []string) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		return nil
	}
	for _, group := range file.Comments {
		for paragraph := range strings.SplitSeq(group.Text(), "\n\n") {
			words := strings.Fields(paragraph)
			if len(words) >= minParagraphWords && !strings.ContainsAny(paragraph[:1], "\t{[") && !strings.Contains(paragraph, "Copyright") {
				texts = append(texts, strings.Join(words, " "))
			}
		}
	}
	return texts
}
