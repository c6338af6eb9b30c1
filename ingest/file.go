package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
)

// FileOptions overrides what is otherwise told from a file's name and content.
type FileOptions struct {
	Format   string // one of Formats; empty is auto
	Encoding string // a label of the WHATWG Encoding standard; empty is UTF-8, UTF-16 or Windows-1252
	Words    string // the word list of a UCI file; empty is vocab.NAME.txt beside docword.NAME.txt

	Stdin io.Reader
	// Warn, if set, is told of each guess that could be wrong.
	Warn func(string)
}

// input is a file to read.
type input struct {
	path  string
	whole bool // it is one document, unless its name says otherwise
}

// Files reads records from files, in order.
type Files struct {
	options FileOptions
	parse   ParseOptions
	inputs  []input
	size    int64
	known   bool // whether size is
	read    atomic.Int64
	warned  int
}

// OpenFiles checks that the paths exist. "-" is standard input, and a folder
// stands for the files under it that are not hidden.
func OpenFiles(paths []string, o FileOptions, parse ParseOptions) (*Files, error) {
	f := &Files{options: o, parse: parse, known: true}
	for _, path := range paths {
		if err := f.add(path); err != nil {
			return nil, err
		}
	}
	// A UCI word list is read with its counts, and holds no documents.
	lists := map[string]bool{}
	for _, in := range f.inputs {
		lists[f.wordList(in.path)] = true
	}
	f.inputs = slices.DeleteFunc(f.inputs, func(in input) bool { return lists[filepath.Clean(in.path)] })
	return f, nil
}

func (f *Files) add(path string) error {
	if path == "-" {
		f.inputs, f.known = append(f.inputs, input{path: path}), false
		return nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		f.inputs, f.size, f.known = append(f.inputs, input{path: path}), f.size+info.Size(), f.known && info.Mode().IsRegular()
		return nil
	}
	root := path + string(filepath.Separator) // which follows a link
	return filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		if name := d.Name(); strings.HasPrefix(name, ".") || name == "__MACOSX" || name == "Thumbs.db" || name == "desktop.ini" {
			if d.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() {
			f.inputs, f.size = append(f.inputs, input{path, true}), f.size+info.Size()
		}
		return err
	})
}

// Progress returns the bytes read, and the total, or −1 if that is not known. Any goroutine may call it.
func (f *Files) Progress() (read, total int64) {
	if !f.known {
		return f.read.Load(), -1
	}
	return f.read.Load(), f.size
}

// counter counts the bytes that are read through it.
type counter struct {
	io.Reader
	n *atomic.Int64
}

func (c counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n.Add(int64(n))
	return n, err
}

// Run reads all the files, and sends their records to out. An error gives the file and line.
func (f *Files) Run(ctx context.Context, out chan<- *Batch) error {
	r := &fileReader{Files: f, filler: filler{ctx: ctx, out: out}}
	for _, in := range f.inputs {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.readFile(in); err != nil {
			return fmt.Errorf("%s: %w", (&Record{Source: r.name, Partition: -1, Offset: r.line}).Place(), err)
		}
	}
	return r.flush()
}

func (f *Files) warn(name, text string) {
	if f.warned++; f.options.Warn != nil && f.warned <= 10 {
		f.options.Warn(name + ": " + text)
	}
}

// fileReader reads one file after another.
type fileReader struct {
	*Files
	filler
	decoding
	name string
	line int64 // that was read last
	long []byte
}

func (r *fileReader) readFile(in input) error {
	src := r.options.Stdin
	if r.name, r.line = in.path, 0; in.path == "-" {
		r.name = "standard input"
	} else {
		file, err := os.Open(in.path)
		if err != nil {
			return err
		}
		defer file.Close()
		src = file
	}
	format := r.options.Format
	if format == "" || format == "auto" {
		format = formatOfName(in.path)
	}
	whole := in.whole && format == ""
	defer r.close()
	if err := r.open(counter{src, &r.read}, r.options.Encoding); errors.Is(err, errNotText) && whole {
		return r.emit(Record{defect: Binary})
	} else if err != nil {
		return err
	}
	defer func() {
		if r.guessed() {
			r.warn(r.name, "some bytes are not UTF-8, and were read as Windows-1252; set --encoding if that is wrong")
		}
	}()
	if whole {
		value, err := io.ReadAll(io.LimitReader(r.text, MaxRecordBytes+1))
		if err != nil {
			return err
		}
		return r.emit(Record{Value: value, plain: true})
	}
	return r.readAs(format, in.path)
}

// emit adds a record of the present file.
func (r *fileReader) emit(record Record) error {
	if record.Source = r.name; len(record.Value) > MaxRecordBytes {
		record.Value, record.defect = record.Value[:sniffBytes], TooLarge
	}
	return r.filler.add(record)
}
