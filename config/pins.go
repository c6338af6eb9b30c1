package config

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/charset"
	"github.com/streamd/streamd/online"
)

// readPins reads the file of pinned topics. The stop words must have been read.
func (c *Config) readPins() error {
	if c.pinsFile == "" {
		return nil
	}
	data, err := readSmallFile(c.pinsFile)
	if err == nil {
		data, err = charset.Decode(data, c.Files.Encoding)
	}
	if err != nil {
		return fmt.Errorf("--pinned-topics: %w", err)
	}
	parser := ingest.NewParser(ingest.ParseOptions{StopWords: c.Parse.StopWords, KeepWords: c.Parse.KeepWords})
	lines := map[string]int{} // of each name
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || strings.HasPrefix(line+" ", "# ") {
			continue
		}
		pin, err := parsePin(parser, line)
		if first := lines[pin.Name]; err == nil && first > 0 {
			err = fmt.Errorf("%q is also on line %d: give each name once", pin.Name, first)
		}
		if err != nil {
			return fmt.Errorf("--pinned-topics: %s:%d: %w", c.pinsFile, i+1, err)
		}
		c.Pins, lines[pin.Name] = append(c.Pins, pin), i+1
	}
	if len(c.Pins) == 0 {
		return fmt.Errorf("--pinned-topics: %s names no topic: %s", c.pinsFile, pinForm)
	}
	return nil
}

const pinForm = "want a line for each topic, such as `Billing: invoice, refund`"

// parsePin reads a name, a colon and seeds. The name may have colons of its own. The parser splits the seeds as it does a document.
func parsePin(parser *ingest.Parser, line string) (online.Pin, error) {
	colon := strings.LastIndexAny(line, ":：")
	if colon < 0 {
		return online.Pin{}, errors.New("there is no colon: " + pinForm)
	}
	pin, seeds := online.Pin{Name: strings.TrimSpace(line[:colon])}, strings.TrimLeft(line[colon:], ":：")
	var doc online.Document
	for entry := range strings.FieldsFuncSeq(seeds, func(r rune) bool { return strings.ContainsRune(",，、", r) }) {
		entry = strings.Trim(entry, " \t[]{}\"")
		if entry == "" {
			continue
		}
		parser.Parse(&doc, &ingest.Record{Value: []byte(entry)})
		if doc.Len() == 0 {
			return pin, fmt.Errorf("the seed %.60q is dropped from documents, as stop words and numbers are: remove it, or add it to --keep-words", entry)
		}
		for word := range doc.All {
			pin.Seeds = append(pin.Seeds, string(word))
		}
	}
	pin.Seeds = slices.Compact(slices.Sorted(slices.Values(pin.Seeds)))
	return pin, pin.Check()
}

// describePins returns a short text that differs for other pins.
func describePins(pins []online.Pin) string {
	return fmt.Sprintf("%d topics, checksum %08x", len(pins), crc32.ChecksumIEEE(fmt.Appendf(nil, "%q", pins)))
}
