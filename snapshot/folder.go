package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/streamd/streamd/online"
)

const (
	nameFormat = "%010d-seq%d" + extension
	extension  = ".snap"
	asideMark  = ".damaged"
	tempName   = "writing.tmp"
	lockName   = "lock"

	journalExtension = ".journal" // follows the name of its snapshot
)

// Entry describes a snapshot file by what its name says. The contents have not been checked.
type Entry struct {
	Path     string
	Seq      uint64
	SetAside bool // the file was found damaged, and renamed

	number uint64 // its place in the order of writing; zero if it was copied in under another name
}

// List returns the snapshots in a folder, newest first. It takes no lock.
func List(dir string) ([]Entry, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for _, file := range files {
		name, aside := strings.CutSuffix(file.Name(), asideMark)
		e := Entry{Path: filepath.Join(dir, file.Name()), SetAside: aside}
		if _, err := fmt.Sscanf(name, "%d-seq%d", &e.number, &e.Seq); err != nil || name != fmt.Sprintf(nameFormat, e.number, e.Seq) {
			e.number, e.Seq = 0, 0
		}
		if strings.HasSuffix(name, extension) || name != tempName && IsSnapshot(e.Path) {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Or(cmp.Compare(b.number, a.number), cmp.Compare(b.Path, a.Path)) })
	promoteCopy(entries)
	return entries, nil
}

// IsSnapshot reports whether path is a regular file that begins with a snapshot's magic string.
func IsSnapshot(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false // reading from a pipe would consume its first bytes
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	start, _ := io.ReadAll(io.LimitReader(f, int64(len(magic))))
	return string(start) == magic
}

// Folder is a folder of snapshots on which this process holds an exclusive lock.
type Folder struct {
	dir  string
	keep int
	lock *flock.Flock

	number uint64 // the highest that any file's name has
	used   used   // by any snapshot or journal
	// saved is the path of the snapshot that Append continues. It is empty before the first Save, and after a failure.
	saved string
}

// Open creates a folder if it is missing, and locks it. The folder retains the newest keep
// snapshots, or all of them if keep is zero.
func Open(dir string, keep int) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	f := &Folder{dir: dir, keep: keep, lock: flock.New(filepath.Join(dir, lockName))}
	locked, err := f.lock.TryLock()
	if err != nil {
		return nil, err
	}
	if !locked {
		return nil, fmt.Errorf("%s is locked by another streamd: stop that one, or use another folder", dir)
	}
	entries, err := List(dir)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	for _, e := range entries {
		records, err := readJournal(e.Path)
		if err != nil {
			return nil, errors.Join(err, f.Close())
		}
		f.number, f.used = max(f.number, e.number), f.used.and(parseJournal(records, Header{Seq: e.Seq}).used)
	}
	return f, nil
}

// Close releases the lock.
func (f *Folder) Close() error { return f.lock.Close() }

// Newest returns the newest intact snapshot, or nil if the folder has never held one. It
// renames any newer ones that are damaged, and passes their errors to report. If a later model
// may have been published, the result gets a new Seq and is saved again.
//
// It replays the snapshot's journal as [Recover] does, reports any flaw, and saves the result whole.
func (f *Folder) Newest(o online.Options, report func(error)) (*Snapshot, error) {
	entries, err := List(f.dir)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	var (
		damaged  []string
		problems []error
	)
	for _, e := range entries {
		if e.SetAside {
			continue
		}
		s, flaw, err := recoverFile(e.Path, o)
		switch {
		case errors.Is(err, ErrDamaged):
			damaged, problems = append(damaged, e.Path), append(problems, err)
			continue
		case errors.Is(err, ErrNewer):
			return nil, fmt.Errorf("%w; upgrade streamd, or choose an older snapshot with `streamd snapshot restore`", err)
		case err != nil:
			return nil, err
		}
		for i, path := range damaged {
			if err := os.Rename(path, path+asideMark); err != nil {
				return nil, err
			}
			report(problems[i])
		}
		if flaw != nil {
			report(flaw)
		}
		return s, f.settle(s, e.Path, flaw)
	}
	return nil, errors.Join(append(problems, fmt.Errorf("no snapshot in %s is readable: bring a copy back with "+
		"`streamd snapshot restore FILE`, or move the folder away to start afresh", f.dir))...)
}

// settle saves a state that has been read from a path, if it is more than that file holds.
func (f *Folder) settle(s *Snapshot, path string, flaw error) error {
	if flaw == nil && s.Seq >= f.used.seq {
		if _, err := os.Stat(journalOf(path)); err == nil {
			_, _ = f.Save(s) // This only spares the next reader a replay, so a full disk need not stop the start.
		}
		return nil
	}
	if s.Seq < f.used.seq {
		s.Events = nil
	}
	s.skip(f.used.after(s.Seq))
	if _, err := f.Save(s); err != nil {
		return err
	}
	if errors.Is(flaw, ErrDamaged) {
		_ = os.Rename(journalOf(path), journalOf(path)+asideMark) // The save may have pruned it.
	}
	return nil
}

// Save writes s as the newest snapshot, atomically and durably, and removes the oldest beyond
// the folder's limit. It sets s.Written, and returns the file's size.
func (f *Folder) Save(s *Snapshot) (int64, error) {
	s.Written, f.saved = time.Now().UTC(), ""
	temp, path := filepath.Join(f.dir, tempName), filepath.Join(f.dir, fmt.Sprintf(nameFormat, f.number+1, s.Seq))
	size, err := writeSynced(temp, s)
	if err == nil {
		_ = os.Remove(journalOf(path)) // There is one only if a snapshot of this name was deleted by hand.
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp) // frees space on a full disk; the file may not exist
		return 0, err
	}
	f.number, f.used.seq = f.number+1, max(f.used.seq, s.Seq)
	if err := syncDir(f.dir); err != nil {
		return 0, err
	}
	f.prune()
	f.saved = path
	return size, nil
}

// Append durably adds an update of s to the journal of the snapshot that Save wrote last. It
// sets s.Written, and returns the record's size. After any failure, Save must come first again.
func (f *Folder) Append(s *Snapshot, u Update) (int64, error) {
	path := f.saved
	if path == "" {
		return 0, errors.New("there is no snapshot to append to: save a whole one first")
	}
	f.saved = ""
	if _, err := os.Stat(path); err != nil {
		return 0, err // A journal is of no use without its snapshot.
	}
	record, err := s.Record(u)
	if err != nil {
		return 0, err
	}
	f.used = f.used.and(used{seq: s.Seq, nextID: int64(s.Engine.NextID())})
	if err := appendSynced(journalOf(path), record); err != nil {
		return 0, err
	}
	f.saved = path
	return int64(len(record)), nil
}

func appendSynced(path string, data []byte) error {
	_, missing := os.Stat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err == nil {
		err = file.Sync()
	}
	if err == nil && missing != nil {
		err = syncDir(filepath.Dir(path))
	}
	return errors.Join(err, file.Close())
}

// Restore makes s the newest snapshot, with a Seq and a next id above all that the folder has seen.
func (f *Folder) Restore(s *Snapshot) error {
	entries, err := List(f.dir)
	if err != nil {
		return err
	}
	known := used{seq: s.Seq}
	for _, e := range entries {
		if newest, err := Read(e.Path, online.Options{}); err == nil {
			known = known.and(used{seq: newest.Seq, nextID: int64(newest.Engine.NextID())})
			break
		}
	}
	s.skip(f.used.after(known.seq).and(known))
	s.Events = nil
	_, err = f.Save(s)
	return err
}

func writeSynced(path string, s *Snapshot) (size int64, err error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := s.Write(file); err != nil {
		return 0, err
	}
	if err := file.Sync(); err != nil {
		return 0, err
	}
	return file.Seek(0, io.SeekCurrent)
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" { // Windows cannot sync a folder
		return nil
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// prune removes all but the newest f.keep intact snapshots and the newest f.keep damaged ones,
// with their journals. It leaves files under other names alone. A removal that fails is tried
// again at the next save.
func (f *Folder) prune() {
	entries, _ := List(f.dir)
	kept := map[bool]int{}
	for _, e := range entries {
		kept[e.SetAside]++
		if f.keep > 0 && kept[e.SetAside] > f.keep && e.number > 0 {
			for _, path := range []string{journalOf(e.Path), journalOf(e.Path) + asideMark, e.Path} {
				_ = os.Remove(path)
			}
		}
	}
}
