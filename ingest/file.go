package ingest

import (
	"context"
	"io"

	"github.com/streamd/streamd/ingest/internal/files"
	"github.com/streamd/streamd/ingest/internal/record"
)

// FileOptions overrides what is otherwise detected from a file's name and content.
type FileOptions struct {
	// Format is one of [Formats]. Empty means "auto". Parquet files, Excel workbooks,
	// and zip and tar archives are always known by their content.
	Format string
	// Encoding is a name from the WHATWG or IANA lists, from Python or from Windows.
	// If it is empty, UTF-8, UTF-16 and Windows-1252 are detected.
	Encoding string
	// Words is the path of a UCI file's word list. If it is empty, the list is
	// vocab.NAME.txt beside docword.NAME.txt.
	Words string

	// Stdin is read for the path "-".
	Stdin io.Reader
	// Warn, if set, is told of each guess that could be wrong, and of each file that is skipped.
	Warn func(string)
}

// Formats lists the values of FileOptions.Format.
func Formats() []string { return files.Formats() }

// Files reads records from files, in order.
type Files struct {
	set *files.Set
}

// OpenFiles checks that the paths exist. The path "-" is standard input, and a
// folder or an archive stands for the files in it that are not hidden.
func OpenFiles(paths []string, o FileOptions, parse ParseOptions) (*Files, error) {
	set, err := files.Open(paths, files.Options(o), record.Options(parse))
	if err != nil {
		return nil, err
	}
	return &Files{set}, nil
}

// Progress returns the number of bytes read and the total, which is −1 if it is
// not known. Any goroutine may call it.
func (f *Files) Progress() (read, total int64) { return f.set.Progress() }

// Skipped returns how many files and sheets Run has left out, such as tables without a text
// column in a folder. It must not be called while Run is running.
func (f *Files) Skipped() int { return f.set.Skipped() }

// Run reads all the files, and sends their records to out. An error gives the file and line.
func (f *Files) Run(ctx context.Context, out chan<- *Batch) error {
	b := &batcher{ctx: ctx, out: out}
	if err := f.set.Read(ctx, b.addFileRecord); err != nil {
		return err
	}
	return b.Flush()
}
