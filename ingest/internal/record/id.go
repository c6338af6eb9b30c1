package record

import (
	"bytes"

	"github.com/streamd/streamd/online"
)

// maxIDBytes is the length of the longest id. A longer one counts as missing, since a part of
// it would name nothing. A higher limit admits longer URLs, and enlarges messages and samples.
const maxIDBytes = 1024

// readID gives doc the id of the record that was just read, with the given outcome.
func (p *Parser) readID(doc *online.Document, r Record, reason Reason) {
	if (reason == TooLarge || reason == TooDeep) && !r.Plain {
		// Such a record has not been scanned, and its id is likely to be near the start.
		p.scanner.scan(bytes.TrimSpace(r.Value[:min(len(r.Value), KeptBytes)]))
	}
	id := r.ID
	switch raw := p.scanner.id; {
	case raw == nil || raw[0] == 'n':
	case raw[0] == '"':
		id = unquote(&p.unquoted, raw)
	default:
		id = raw // A number keeps all its digits.
	}
	if len(id) <= maxIDBytes {
		doc.ID = append(doc.ID, id...)
	}
}
