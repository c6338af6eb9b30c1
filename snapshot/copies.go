package snapshot

import (
	"encoding/json"
	"io"
	"os"
	"slices"
)

// maxPeekBytes limits how much of a file is read for its header. A higher limit
// suits headers with more events and partitions, and spends longer on a file that is no snapshot.
const maxPeekBytes = 64 << 20

// promoteCopy moves a file that was copied in under another name to the front, if it has a
// higher seq than the first entry and was written later. The seq keeps an old backup from
// winning, and the time lets [Folder.Restore] go back to an earlier state.
func promoteCopy(entries []Entry) {
	for i, e := range entries {
		if i == 0 || e.number > 0 || e.SetAside {
			continue
		}
		if supersedes(peekHeader(e.Path), entries[0]) {
			copy(entries, slices.Concat([]Entry{e}, entries[:i]))
		}
	}
}

func supersedes(copied Header, e Entry) bool {
	later := func(h Header) bool { return copied.Seq > max(h.Seq, e.Seq) && copied.Written.After(h.Written) }
	if !later(peekHeader(e.Path)) {
		return false // This is the usual case, and spares reading the whole file.
	}
	withJournal, _ := ReadHeader(e.Path) // What cannot be read cannot be later.
	return later(withJournal)
}

// peekHeader returns a file's header without checking the file, or a zero header if there is none.
func peekHeader(path string) (h Header) {
	if !IsSnapshot(path) {
		return h
	}
	f, err := os.Open(path)
	if err != nil {
		return h
	}
	defer f.Close()
	if err := json.NewDecoder(io.NewSectionReader(f, int64(prefixBytes), maxPeekBytes)).Decode(&h); err != nil {
		return Header{}
	}
	return h
}
