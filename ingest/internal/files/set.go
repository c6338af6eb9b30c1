package files

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/times"
)

// stdinPath is the path that stands for standard input.
const stdinPath = "-"

// devices begins paths such as /dev/stdin. On some systems, opening one again shares its position.
const devices = "/dev/"

// Options overrides what is otherwise detected from a file's name and content.
// Package ingest converts its FileOptions to this type, and documents the fields.
type Options struct {
	Format   string
	Encoding string
	Words    string
	Stdin    io.Reader
	Warn     func(string)
}

// input is a file to read.
type input struct {
	path string
	// inFolder is set for a file that was found in a folder. Such a file is one
	// document, unless the options or its name declare a format.
	inFolder bool
	// regular is set for a file that can be read a second time, which a pipe cannot.
	regular bool
	// member is the content of a file in an archive.
	member io.Reader
}

// Set is a list of files that are read in order.
type Set struct {
	options   Options
	parse     record.Options
	times     *times.Parser
	inputs    []input
	size      int64
	sizeKnown bool // The size of a pipe is not known.
	bytesRead atomic.Int64
	notes
}

// Open checks that the paths exist, and lists their files. The path "-" is
// standard input, and a folder stands for the files under it that are not hidden.
// The field names in parse serve to find a table's header and a JSON file's records.
func Open(paths []string, o Options, parse record.Options) (*Set, error) {
	timeParser, err := times.NewParser(parse.TimeFormat, parse.TimeZone)
	if err != nil {
		return nil, fmt.Errorf("the time format or zone: %w", err)
	}
	s := &Set{options: o, parse: parse, times: timeParser, sizeKnown: true}
	for _, path := range paths {
		if err := s.add(path); err != nil {
			return nil, err
		}
	}
	// A UCI word list is read with its counts, and holds no documents.
	lists := map[string]bool{}
	for _, in := range s.inputs {
		lists[s.wordList(in.path)] = true
	}
	s.inputs = slices.DeleteFunc(s.inputs, func(in input) bool { return lists[filepath.Clean(in.path)] })
	return s, nil
}

// add lists a file, or the files under a folder.
func (s *Set) add(path string) error {
	if path == stdinPath {
		s.inputs = append(s.inputs, input{path: path})
		s.sizeKnown = false
		return nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		s.inputs = append(s.inputs, input{path: path, regular: info.Mode().IsRegular() && !strings.HasPrefix(path, devices)})
		s.size += info.Size()
		s.sizeKnown = s.sizeKnown && info.Mode().IsRegular()
		return nil
	}
	root := path + string(filepath.Separator) // The separator makes WalkDir follow a symbolic link.
	return filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		if isHidden(d.Name()) {
			if d.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() {
			s.inputs = append(s.inputs, input{path: path, inFolder: true, regular: true})
			s.size += info.Size()
		} else if err == nil && !d.IsDir() {
			s.skip(path, errNotRegular)
		}
		return err
	})
}

// isHidden reports whether a file or folder is one that systems, Office or Spark keep for themselves.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") ||
		slices.Contains([]string{"__MACOSX", "Thumbs.db", "desktop.ini", "_SUCCESS", "_metadata", "_common_metadata"}, name)
}

// Progress returns the number of bytes read and the total, which is −1 if it is
// not known. Any goroutine may call it.
func (s *Set) Progress() (read, total int64) {
	if !s.sizeKnown {
		return s.bytesRead.Load(), -1
	}
	return min(s.bytesRead.Load(), s.size), s.size
}

// Read passes the records of all the files to sink. An error gives the file and line.
func (s *Set) Read(ctx context.Context, sink Sink) error {
	r := s.newReader(ctx, sink)
	for _, in := range s.inputs {
		if err := r.readInput(in); err != nil {
			return fmt.Errorf("%s: %w", Place(r.name, r.line), err)
		}
	}
	return s.finishNotes()
}
