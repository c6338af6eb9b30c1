package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/schema"
)

// These limit a schema together with all that it refers to. Higher limits admit
// larger families of schemas, and let one record cause more requests and take more memory.
const (
	maxReferences  = 200
	maxSourceBytes = 4 << 20
)

// Entry is what a registry has said about an id. It does not change.
type Entry struct {
	Schema *schema.Schema // Schema is nil if records with the id cannot be decoded.
	Reason record.Reason  // Reason and Err then say why.
	Err    error
}

// unusable is a fault of a schema, which waiting would not mend.
type unusable struct{ error }

// loader gets one schema, and those that it refers to.
type loader struct {
	get        func(ctx context.Context, path string) (stored, error)
	references []schema.Source
	seen       map[sr.SchemaReference]bool
	bytes      int
}

// load returns the entry for an id, and the size of its schemas' text. An error means that the registry has not answered.
func (l *loader) load(ctx context.Context, id ID) (entry *Entry, size int, err error) {
	compiled, err := l.compile(ctx, id)
	switch {
	case err == nil:
		return &Entry{Schema: compiled}, l.bytes, nil
	case errors.Is(err, errNotFound):
		return &Entry{Reason: record.UnknownSchema, Err: fmt.Errorf("the registry has no schema %d; check that --schema-registry is the one that the producer uses", id)}, 0, nil
	case errors.Is(err, errOversize), errors.As(err, new(unusable)):
		return &Entry{Reason: record.BadSchema, Err: fmt.Errorf("schema %d cannot be used: %.*s", id, shownErrorRunes, err.Error())}, 0, nil
	}
	return nil, 0, err
}

// shownErrorRunes is how much is kept of a parser's error, which can quote the whole schema.
const shownErrorRunes = 300

func (l *loader) compile(ctx context.Context, id ID) (*schema.Schema, error) {
	root, err := l.get(ctx, schemaPath(id))
	if err != nil {
		return nil, err
	}
	l.bytes, l.seen = len(root.Text), map[sr.SchemaReference]bool{}
	format := cmp.Or(schema.Format(strings.ToUpper(root.Format)), schema.Avro)
	if format != schema.JSON { // JSON can be read without them.
		if err := l.follow(ctx, root.References); err != nil {
			return nil, err
		}
	}
	compiled, err := schema.Compile(format, root.Text, l.references)
	if err != nil {
		return nil, unusable{err}
	}
	return compiled, nil
}

// follow adds references to the list, each after those that it refers to, and each only once.
func (l *loader) follow(ctx context.Context, references []sr.SchemaReference) error {
	for _, r := range references {
		if l.seen[r] {
			continue
		}
		l.seen[r] = true
		if len(l.seen) > maxReferences {
			return unusable{fmt.Errorf("it has more than %d references", maxReferences)}
		}
		found, err := l.getReference(ctx, r)
		if err != nil {
			return err
		}
		l.bytes += len(found.Text)
		if l.bytes > maxSourceBytes {
			return unusable{fmt.Errorf("with its references it is larger than %d MiB", maxSourceBytes>>20)}
		}
		if err := l.follow(ctx, found.References); err != nil {
			return err
		}
		l.references = append(l.references, schema.Source{Name: r.Name, Text: found.Text})
	}
	return nil
}

// latestVersion is the version by which a reference follows its subject.
const latestVersion = -1

func (l *loader) getReference(ctx context.Context, r sr.SchemaReference) (found stored, err error) {
	err = errNotFound
	// A subject of dots alone would change the path, and a registry answers any other version with an error.
	if strings.Trim(r.Subject, ".") != "" && (r.Version > 0 || r.Version == latestVersion) {
		// Old records may need a version that has since been soft-deleted.
		found, err = l.get(sr.WithParams(ctx, sr.ShowDeleted), fmt.Sprintf("/subjects/%s/versions/%d", url.PathEscape(r.Subject), r.Version))
	}
	if errors.Is(err, errNotFound) {
		err = unusable{fmt.Errorf("it refers to version %d of the subject %q, which the registry does not have", r.Version, r.Subject)}
	}
	return found, err
}
