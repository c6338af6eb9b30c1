// Package schema decodes Avro, Protobuf and JSON Schema values by their schemas.
// Each value is written out as JSON, so package record finds its text, time and
// id as it does in any other record.
//
// Libraries parse the schemas. The values are read here, in one pass and without
// building a tree, because the libraries' decoders allocate what a value asks for.
//
// It must not know where a schema or a value came from.
package schema
