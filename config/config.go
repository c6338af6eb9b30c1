package config

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// Command is a set of subcommands. Each subcommand takes only the flags that concern it.
type Command uint

// These are the commands that read settings.
const (
	Run Command = 1 << iota
	Fit
	Demo
	Snapshot
	Bench
	Infer
	Watch

	// Partial can be combined with Run to allow the Kafka brokers and topics to be missing.
	Partial

	// Replay is a command too. It comes last so that the values above stay as they were released.
	Replay
)

// Config holds all the settings. docs/settings.md describes each.
type Config struct {
	Model    online.Options
	Parse    ingest.ParseOptions
	Files    ingest.FileOptions
	TopWords int
	Interval time.Duration

	Cluster, PublishDocuments bool

	DataDir       string
	KeepSnapshots int

	Kafka Kafka
	NATS  NATS

	Listen    string
	HTTPToken Secret

	LogLevel, LogFormat string

	Pins     []online.Pin // from the file of --pinned-topics
	pinsFile string

	file, stopWordsFile string
	origins             map[string]string // This says where the value of each given setting came from.
}

// Kafka holds the settings for reading from Kafka.
type Kafka struct {
	Brokers, Topics []string
	Start, OnGap    string
	Group           string
	DeadLetterTopic string
	TLS             TLS
	SASL, User      string
	Password        Secret
	OAuth           OAuth
	AWSRegion       string

	Registry Registry
}

// NATS holds the settings for publishing to NATS.
type NATS struct {
	URL, Listen, Prefix string
	JetStream           bool
	TLS                 TLS
	CredsFile, NKeyFile string
	User                string
	Password, Token     Secret

	Domain   string // of JetStream; empty for that of the connected server
	Replicas int    // of each stream and bucket; zero for as many as the servers allow, up to three
}

// Secret is a password or token. Printing or encoding it does not reveal its text.
type Secret struct {
	value *string // This is a pointer because fmt prints a nested pointer only as an address.
	file  string
}

// Reveal returns the secret.
func (s Secret) Reveal() string {
	if s.value == nil {
		return ""
	}
	return *s.value
}

// Default returns a command's default settings.
func Default(cmd Command) *Config {
	c := &Config{
		Model: online.Options{Topics: 20, Sketches: 4, Vocabulary: 50_000, Seed: 1, Alpha0: 1, AlertThreshold: 18},
		Parse: ingest.ParseOptions{TextFields: []string{"text"}, TimeFormat: "auto", TimeZone: "UTC"},
		Files: ingest.FileOptions{Format: "auto", Encoding: "auto"},
		Kafka: Kafka{Start: "earliest", OnGap: "continue", Group: "streamd"},
		NATS:  NATS{Listen: "127.0.0.1:4222", Prefix: "streamd", JetStream: true},

		TopWords: 20, Interval: 10 * time.Second, DataDir: "streamd-data", KeepSnapshots: 3,
		Listen: "127.0.0.1:8080", LogLevel: "info", LogFormat: "auto", origins: map[string]string{},
	}
	switch cmd &^ Partial {
	case Run:
		c.Model.HalfLife.Time = 24 * time.Hour
	case Replay:
		c.Model.HalfLife.Time = 30 * 24 * time.Hour
	case Fit:
		c.Model.AlertThreshold = noAlerts
	case Bench:
		c.Model.Topics = 100
	case Watch:
		c.NATS.URL = "nats://" + c.NATS.Listen
	case Demo:
		c.Interval, c.LogLevel = time.Second, "warn"
		c.Model.Examples, c.Parse.Examples = online.ExamplesText, online.ExamplesText
	}
	return c
}

// IsSet says whether a setting was given, by a flag, a variable or the file.
func (c *Config) IsSet(name string) bool { return c.origins[name] != "" }

// Shared returns the settings that all instances of a cluster must agree on, by name.
func (c *Config) Shared() map[string]string {
	shared := map[string]string{
		"kafka-topic": strings.Join(slices.Sorted(slices.Values(c.Kafka.Topics)), ","), "kafka-group": c.Kafka.Group,
		"text-field": strings.Join(c.Parse.TextFields, ","), "time-field": c.Parse.TimeField, "id-field": c.Parse.IDField,
		"time-format": cmp.Or(c.Parse.TimeFormat, "auto"), "time-zone": cmp.Or(c.Parse.TimeZone, "UTC"),
		"stop-words": fmt.Sprintf("%d words, checksum %08x", len(c.Parse.StopWords), crc32.ChecksumIEEE(fmt.Append(nil, slices.Sorted(slices.Values(c.Parse.StopWords))))),
	}
	shared["pinned-topics"] = describePins(c.Pins)
	if keep := c.Parse.KeepWords; len(keep) > 0 {
		shared["stop-words"] += fmt.Sprintf(", and --keep-words %s", strings.Join(slices.Sorted(slices.Values(keep)), ","))
	}
	for _, s := range c.sections()[0].settings {
		if s.name != "workers" && s.name != "top-words" {
			shared[s.name] = s.value.String()
		}
	}
	return shared
}

// check returns an error if settings that are valid alone do not go together.
func (c *Config) check(cmd Command) error {
	// The daemon ignores "tensor: exact", so that it can share a settings file with fit.
	c.Model.Exact = c.Model.Exact && cmd&daemon == 0
	c.Parse.Examples = c.Model.Examples
	if cmd == Fit {
		c.Model.AlertThreshold = noAlerts // A fit has no stories, whatever a shared settings file says.
	}
	if cmd == Bench && c.Model.AutoTopics {
		return errors.New("--topics is auto, and bench plants its own topics: give their number")
	}
	e, err := online.New(c.Model)
	if err != nil {
		return fmt.Errorf("--topics, --tensor, --sketches and --sketch-length do not go together: %w", err)
	}
	if err := e.SetPins(c.Pins); err != nil {
		return fmt.Errorf("--pinned-topics: %s: %w", c.pinsFile, err)
	}
	if cmd == Fit && c.Model.HalfLife.Time > 0 && c.Parse.TimeField == "" {
		return errors.New("--half-life is a duration, and files have no record time: set --time-field, or give a number of documents")
	}
	if cmd == Replay && c.Parse.TimeField == "" {
		return errors.New("--time-field is not set: give the field or column that holds each record's time")
	}
	if cmd != Run {
		return nil
	}
	switch k := c.Kafka; {
	case len(k.Brokers) == 0:
		return errors.New("--kafka-brokers is not set: give at least one HOST:PORT")
	case len(k.Topics) == 0:
		return errors.New("--kafka-topic is not set: give the topic to read")
	case c.Cluster && (c.NATS.URL == "" || k.Group == "" || !c.NATS.JetStream):
		return errors.New("--cluster needs --nats-url, --nats-jetstream and --kafka-group")
	case c.NATS.URL == "" && (c.NATS.Domain != "" || c.NATS.Replicas > 1):
		return errors.New("--nats-domain and --nats-replicas need --nats-url: the embedded server is alone, and has no domain")
	case slices.Contains(k.Topics, k.DeadLetterTopic):
		return fmt.Errorf("--kafka-dead-letter-topic %q is also read, so its records would go round for ever", k.DeadLetterTopic)
	}
	if _, err := c.Kafka.Options(); err != nil {
		return err
	}
	_, err = c.NATS.Options()
	return err
}
