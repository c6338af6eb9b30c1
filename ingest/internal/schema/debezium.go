package schema

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest/internal/record"
)

// DeletionFields holds the fields that IsDeletion needs.
var DeletionFields = Select("op", "source.connector")

// IsDeletion reports whether a decoded value is a Debezium event for a deleted row or a truncated table.
func IsDeletion(decoded []byte) bool {
	var event struct {
		Operation string         `json:"op"`
		Source    jsontext.Value `json:"source"`
	}
	err := json.Unmarshal(decoded, &event, record.Lenient...)
	return err == nil && event.Source.Kind() == '{' && (event.Operation == "d" || event.Operation == "t")
}
