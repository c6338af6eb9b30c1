package ingest

import (
	"context"
	"crypto/tls"
	"fmt"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/registry"
	"github.com/streamd/streamd/ingest/internal/schema"
	"github.com/streamd/streamd/online"
)

// RegistryOptions says how to reach a Confluent-compatible schema registry.
type RegistryOptions struct {
	// URLs are the servers of one registry. The next is tried when one fails.
	URLs []string
	// TLS is used for URLs that begin with https. Nil means the system's certificates.
	TLS *tls.Config
	// User and Password are for basic authentication, and Token is a bearer token. Set one kind at most.
	User, Password string
	Token          string
}

// attachSchemas gives each record that names a schema what the registry has for it.
// It waits while the registry is down, and fails only when the context ends.
func attachSchemas(ctx context.Context, from *registry.Registry, records []Record) error {
	entries := map[registry.ID]*registry.Entry{}
	for i := range records {
		if id := records[i].schemaID(); id != 0 {
			entries[id] = nil
		}
	}
	if err := from.Resolve(ctx, entries); err != nil {
		return err
	}
	for i := range records {
		records[i].schema = entries[records[i].schemaID()]
	}
	return nil
}

// schemaID returns the id of the schema that the value names, or zero.
func (r *Record) schemaID() registry.ID {
	if r.defect != "" {
		return 0
	}
	id, _ := registry.Unframe(r.Value)
	return id
}

// decoded is a record's content, once any schema has been applied.
type decoded struct {
	record.Record
	fault error // This says why the schema could not be applied. The record then has a defect.
}

// selection returns the fields that a parser reads.
func (o ParseOptions) selection() schema.Selection {
	return schema.Select(append(record.Options(o).TextNames(), o.TimeField, o.IDField, "tokens", "counts")...)
}

// decode returns a record's content. If it has a schema, that is JSON with the selected fields, valid until the next call.
func (p *Parser) decode(r *Record, fields schema.Selection) decoded {
	d := decoded{Record: r.content()}
	if r.schema == nil {
		return d
	}
	if r.schema.Schema == nil {
		d.Value, d.Defect, d.fault = nil, r.schema.Reason, r.schema.Err
		return d
	}
	id, payload := registry.Unframe(r.Value)
	value, err := p.decoder.Decode(r.schema.Schema, payload, fields)
	d.Value = value
	if err != nil {
		d.Defect, d.fault = r.schema.Schema.Reason(err), fmt.Errorf("schema %d cannot decode the record: %w", id, err)
	}
	return d
}

// read is Parse without the place. A Debezium deletion has no text because its row is gone, so it counts as a tombstone.
func (p *Parser) read(doc *online.Document, r *Record) Reason {
	reason := Reason(p.parser.Parse(doc, p.decode(r, p.fields).Record))
	if r.schema != nil && (reason == NoText || reason == Empty) && schema.IsDeletion(p.decode(r, schema.DeletionFields).Value) {
		return Tombstone
	}
	return reason
}

// explainSchema says what is wrong with a record that names a schema.
func (p *Parser) explainSchema(r *Record) string {
	switch reason := p.read(new(online.Document), r); {
	case r.schema == nil && (reason == Avro || reason == Protobuf):
		return fmt.Sprintf("the value looks like Avro or Protobuf with a registry's schema %d; streamd run decodes such records from Kafka with --schema-registry URL", r.schemaID())
	case r.schema != nil && reason == Tombstone:
		return "the record is a Debezium event for a deletion"
	case reason == NoText:
		if all := p.decode(r, nil); all.fault == nil { // The explanation lists the fields that it does have.
			return p.parser.Explain(all.Record)
		}
	}
	content := p.decode(r, p.fields)
	if content.fault != nil {
		return content.fault.Error()
	}
	return p.parser.Explain(content.Record)
}
