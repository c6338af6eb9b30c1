package message

import (
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// Status is the answer of /v1/status.
type Status struct {
	Schema  int       `json:"schema"`
	Seq     uint64    `json:"seq"`
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	Ready   bool      `json:"ready"`
	// Problems has a sentence for each thing that an operator must attend to. Notes has one for
	// each thing that needs no action but may be surprising.
	Problems []string `json:"problems"`
	Notes    []string `json:"notes"`

	Documents ingest.Counts  `json:"documents"`
	Model     ModelStatus    `json:"model"`
	Snapshot  SnapshotStatus `json:"snapshot"`
	Kafka     KafkaStatus    `json:"kafka"`
	NATS      NATSStatus     `json:"nats"`
	Cluster   *ClusterStatus `json:"cluster,omitempty"`
}

// ClusterStatus describes all the instances of a cluster.
type ClusterStatus struct {
	Instance     string     `json:"instance"` // the id of this instance
	Leader       string     `json:"leader"`
	MergeSeconds float64    `json:"merge_seconds"` // the time for each delta in the last round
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

// ModelStatus describes the last model, and the last attempt to compute one.
type ModelStatus struct {
	Topics       int       `json:"topics"`
	TopicsAsked  int       `json:"topics_asked"`
	Documents    uint64    `json:"documents"`
	Needs        uint64    `json:"needs"` // how many documents the first solve needs
	Solved       time.Time `json:"solved,omitzero"`
	SolveSeconds float64   `json:"solve_seconds"`
	PauseSeconds float64   `json:"pause_seconds"` // the longest time for which a cut has stopped the folding
	Iterations   int       `json:"iterations"`
	Residual     float64   `json:"residual"`
	Rebases      uint64    `json:"rebases"`
	Failures     uint64    `json:"failures"`
	Error        string    `json:"error,omitempty"`

	OutlierShare float64 `json:"outlier_share"` // of the recent documents

	Stories int `json:"stories"` // how many are open
	// Events counts, by kind, the events that this process has raised. The map is replaced, and never changed.
	Events map[online.EventKind]uint64 `json:"events"`
}

// SnapshotStatus describes the last snapshot.
type SnapshotStatus struct {
	Written  time.Time `json:"written,omitzero"`
	Consumed uint64    `json:"consumed"`
	Bytes    int64     `json:"bytes"`
	Seconds  float64   `json:"seconds"`
	Error    string    `json:"error,omitempty"`
}

// KafkaStatus describes the consumer.
type KafkaStatus struct {
	Topics          []string     `json:"topics"`
	Lag             int64        `json:"lag"`
	LagUnknown      bool         `json:"lag_unknown,omitzero"` // Lag is then a guess, and at least 1
	Stalled         int          `json:"stalled,omitzero"`     // partitions that make no progress
	AwaitsRegistry  bool         `json:"awaits_registry,omitzero"`
	Missed          int64        `json:"missed"`
	Gaps            []ingest.Gap `json:"gaps,omitempty"`
	DeadLetters     uint64       `json:"dead_letters"`
	DeadLettersLost uint64       `json:"dead_letters_lost"`
	Error           string       `json:"error,omitempty"`
}

// NATSStatus describes the publisher.
type NATSStatus struct {
	URL       string `json:"url"`
	Subject   string `json:"subject"`
	JetStream bool   `json:"jetstream"`
	Published uint64 `json:"published_seq"`
	// Documents counts the documents whose topics were published. Skipped counts those that
	// arrived while there was no model or no connection.
	Documents uint64 `json:"documents"`
	Skipped   uint64 `json:"documents_skipped"`
	Error     string `json:"error,omitempty"`

	Streams []Stream `json:"streams,omitempty"`
}

// Stream describes a JetStream stream that the daemon uses. A bucket is a stream too.
type Stream struct {
	Name     string `json:"name"`
	Replicas int    `json:"replicas"` // the servers that hold it
	Current  int    `json:"current"`  // those of them that are running and up to date
}

// FewerThemes is the note on a model with fewer topics than were asked for.
func FewerThemes(found, asked int) string {
	return fmt.Sprintf("the documents hold %d distinct themes, fewer than the %d topics asked for", found, asked)
}

// Chosen is the note on a number of topics that was chosen from the documents.
func Chosen(c online.Choice) string {
	return fmt.Sprintf("--topics auto chose %d: %s", c.Topics, c.Reason)
}
