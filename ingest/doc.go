// Package ingest reads records from Kafka and from files, and turns them into
// documents.
//
// A source, which is a [Kafka] or a [Files], sends each [Batch] of records to a
// channel. A [Parser] turns a [Record] into a document, or gives the [Reason]
// why it cannot. The receiver of a batch releases it when it has parsed it.
//
// This package holds the exported types, and gathers records into batches. The
// work is done in its internal packages: kafka talks to brokers, files reads
// files, registry looks up schemas, schema applies them, record decodes a value,
// times reads a time, and text splits text into words.
// A new file format is a row of the table in internal/files/format.go.
//
// The package must not know how topics are found, or where they are sent.
package ingest
