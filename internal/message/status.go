package message

import (
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest"
)

// Status is the answer of /v1/status.
type Status struct {
	Schema  int       `json:"schema"`
	Seq     uint64    `json:"seq"`
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	Ready   bool      `json:"ready"`
	// Problems has a sentence for each thing that needs an operator; Notes for each that may surprise one.
	Problems []string `json:"problems"`
	Notes    []string `json:"notes"`

	Documents ingest.Counts  `json:"documents"`
	Model     ModelStatus    `json:"model"`
	Snapshot  SnapshotStatus `json:"snapshot"`
	Kafka     KafkaStatus    `json:"kafka"`
	NATS      NATSStatus     `json:"nats"`
	Cluster   *ClusterStatus `json:"cluster,omitempty"`
}

// ClusterStatus tells of all the instances of a cluster.
type ClusterStatus struct {
	Instance     string     `json:"instance"` // this one
	Leader       string     `json:"leader"`
	MergeSeconds float64    `json:"merge_seconds"` // of the last round, for each delta
	Instances    []Instance `json:"instances"`
}

// Instance is one instance's report.
type Instance struct {
	ID         string   `json:"id"`
	Partitions int      `json:"partitions"`
	Lag        int64    `json:"lag"`
	DeltaBytes int      `json:"delta_bytes"` // of its last delta
	Problems   []string `json:"problems,omitempty"`
}

// ModelStatus tells of the last model, and of the last attempt at one.
type ModelStatus struct {
	Topics       int       `json:"topics"`
	TopicsAsked  int       `json:"topics_asked"`
	Documents    uint64    `json:"documents"`
	Needs        uint64    `json:"needs"` // documents before the first solve
	Solved       time.Time `json:"solved,omitzero"`
	SolveSeconds float64   `json:"solve_seconds"`
	PauseSeconds float64   `json:"pause_seconds"` // the longest that taking a cut has held up the fold
	Iterations   int       `json:"iterations"`
	Residual     float64   `json:"residual"`
	Rebases      uint64    `json:"rebases"`
	Failures     uint64    `json:"failures"`
	Error        string    `json:"error,omitempty"`
}

// SnapshotStatus tells of the last snapshot.
type SnapshotStatus struct {
	Written  time.Time `json:"written,omitzero"`
	Consumed uint64    `json:"consumed"`
	Bytes    int64     `json:"bytes"`
	Seconds  float64   `json:"seconds"`
	Error    string    `json:"error,omitempty"`
}

// KafkaStatus tells of the source.
type KafkaStatus struct {
	Topics          []string     `json:"topics"`
	Lag             int64        `json:"lag"`
	Missed          int64        `json:"missed"`
	Gaps            []ingest.Gap `json:"gaps,omitempty"`
	DeadLetters     uint64       `json:"dead_letters"`
	DeadLettersLost uint64       `json:"dead_letters_lost"`
	Error           string       `json:"error,omitempty"`
}

// NATSStatus tells of the publisher.
type NATSStatus struct {
	URL       string `json:"url"`
	Subject   string `json:"subject"`
	JetStream bool   `json:"jetstream"`
	Published uint64 `json:"published_seq"`
	// Documents counts those whose topics were published, and Skipped those that met no model or no connection.
	Documents uint64 `json:"documents"`
	Skipped   uint64 `json:"documents_skipped"`
	Error     string `json:"error,omitempty"`
}

// FewerThemes is the note on a model with fewer topics than were asked for.
func FewerThemes(found, asked int) string {
	return fmt.Sprintf("the documents hold %d distinct themes, fewer than the %d topics asked for", found, asked)
}
