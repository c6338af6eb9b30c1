package config

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/ingest"
)

// setting defines one setting. Its name gives the flag, the environment variable and
// the key in the YAML file.
type setting struct {
	name     string
	commands Command
	value    pflag.Value
	help     string
}

// section is a group of settings under one heading of the manual.
type section struct {
	title    string
	settings []setting
}

// These are the groups of commands that share settings.
const (
	engine = Run | Fit | Replay | Demo
	daemon = Run | Demo
	files  = Fit | Replay | Demo | Infer
	model  = engine | Bench
)

// These bound the numeric settings. The upper bounds are far above any useful value,
// and exist so that a typo is refused before it takes all the memory or time. Below
// the lower bounds, a model has too little to go on, or updates leave no time to read.
const (
	maxTopWords          = 1000
	minVocabulary        = 100
	maxVocabulary        = 10_000_000
	minSample            = 1000
	maxSample            = 2_000_000
	maxSketches          = 64
	minSketchLength      = 256
	maxSketchLength      = 1 << 26
	maxAlpha0            = 1000
	maxAlertThreshold    = 1_000_000
	maxSweeps            = 10_000
	maxWorkers           = 1024
	maxKeptSnapshots     = 10_000
	maxReplicas          = 5 // JetStream allows no more.
	minInterval          = 10 * time.Millisecond
	minHalfLifeDocuments = 10
	minHalfLifeTime      = time.Second
)

// sections is the table of all settings, each bound to its field of c. After a change
// here, run `go test ./config -update` to rewrite the reference in docs/settings.md.
func (c *Config) sections() []section {
	m, k, n := &c.Model, &c.Kafka, &c.NATS
	return []section{
		{"Model", []setting{
			{"topics", model, topicCount(m), "the most topics to find; auto chooses the number from the documents, up to 200"},
			{"half-life", engine, halfLife(&m.HalfLife), "a document's weight halves after a number of documents (2000), a span of record time (24h, 7d), or never (off)"},
			{"top-words", engine, number(&c.TopWords, 1, maxTopWords), "words of each topic to publish"},
			{"examples", engine, named(&m.Examples, "off", "id", "text"), "give each topic and story up to three typical documents: by id, or with an excerpt of their text too"},
			{"alert-threshold", Run | Replay | Demo, threshold(&m.AlertThreshold), "log-likelihood ratio, in nats, from which a burst raises an event; lower notices more stories, and sooner, with more false alerts; off looks for none"},
			{"vocabulary", model, number(&m.Vocabulary, minVocabulary, maxVocabulary), "the most words in a model"},
			{"sample", model, auto(number(&m.Sample, minSample, maxSample)), "documents kept for the whitening basis and the refinement; auto is 20,000, or 100 per topic if that is more"},
			{"sketches", model, number(&m.Sketches, 1, maxSketches), "number of sketches"},
			{"sketch-length", model, auto(number(&m.SketchLength, minSketchLength, maxSketchLength)), "cells in a sketch, a power of two; auto is at least 0.75 × topics², or above 53 topics 1,024 for each block that shares it"},
			{"alpha0", model, positive(&m.Alpha0, maxAlpha0), "Dirichlet concentration: near 0 a document has one topic, and higher values mix more topics in it"},
			{"tensor", Fit | Replay | Bench, exactness(&m.Exact), "how the third moment is stored; exact keeps the full tensor, as a baseline"},
			{"solver", model, named(&m.Solver, "residual", "power", "als"), "how the third moment is decomposed; only residual starts from the previous solution"},
			{"refine", model, named(&m.Refine, "em", "gibbs", "gibbs-random", "none"), "how topics are refined on the sample; gibbs-random ignores the tensor's topics, as a baseline"},
			{"sweeps", model, auto(number(&m.Sweeps, 1, maxSweeps)), "sweeps of the refinement; auto is 8 of EM (a quarter of them once the stream has outgrown the sample), or 30 of Gibbs sampling"},
			{"seed", model, seed(&m.Seed), "seed of all random choices"},
			{"workers", model, auto(number(&m.Workers, 1, maxWorkers)), "threads to compute on; auto is one for each core"},
		}},
		{"Records", []setting{
			{"text-field", engine | Infer, list("FIELD,…", &c.Parse.TextFields, nil), "JSON fields or columns that hold the text; a dot steps into an object"},
			{"id-field", Run | Fit | Replay | Infer, word("FIELD", &c.Parse.IDField, nil), "field or column that holds a record's id, which every answer about the record then carries"},
			{"time-field", engine, word("FIELD", &c.Parse.TimeField, nil), "field that holds a record's time, in place of Kafka's timestamp"},
			{"time-format", engine, word("FORMAT", &c.Parse.TimeFormat, timeFormat), "how that field is written: auto, day-first, month-first, year-first, unix, unix-ms, unix-us, unix-ns, serial (a spreadsheet's days), or a layout such as %d.%m.%Y or 02.01.2006"},
			{"time-zone", engine, word("ZONE", &c.Parse.TimeZone, timeZone), "zone of a time that gives none: a name such as Europe/Berlin, or an offset such as +05:30"},
			{"stop-words", engine | Infer, list("WORD,…", &c.Parse.StopWords, nil), "words and phrases to drop from text, beside the built-in ones"},
			{"stop-words-file", engine | Infer, path(&c.stopWordsFile), "file of more words to drop from text; a phrase stands in double quotes"},
			{"keep-words", engine | Infer, list("WORD,…", &c.Parse.KeepWords, keptWord), "words and phrases to keep whole, though they would be dropped or split, such as IT, R or tcp/ip"},
			{"pinned-topics", engine, path(&c.pinsFile), "file of topics that are always in the model, a line for each: NAME: SEED, SEED, …"},
			{"format", files, choice(&c.Files.Format, ingest.Formats()...), "format of the files; json is also JSON Lines, and csv also TSV"},
			{"encoding", files, word("NAME", &c.Files.Encoding, encodingName), "encoding of the files; auto is UTF-8, UTF-16 or Windows-1252"},
			{"uci-words", files, path(&c.Files.Words), "word list of a UCI bag-of-words file, if the list is not beside the file"},
		}},
		{"Daemon", []setting{
			{"interval", daemon, duration(&c.Interval, minInterval), "time between updates"},
			{"cluster", Run, toggle(&c.Cluster), "share the work and one model with other instances, through NATS JetStream"},
			{"data-dir", Run | Snapshot, word("DIR", &c.DataDir, notEmpty), "folder of the snapshots"},
			{"keep-snapshots", Run, number(&c.KeepSnapshots, 1, maxKeptSnapshots), "snapshots to keep"},
			{"listen", daemon, word("HOST:PORT", &c.Listen, listenAddress), "address of the HTTP server"},
			{"http-token", Run, secret{&c.HTTPToken}, "bearer token that HTTP requests must carry"},
			{"http-token-file", Run, path(&c.HTTPToken.file), "file that holds the bearer token"},
			{"log-level", engine | Infer, choice(&c.LogLevel, "debug", "info", "warn", "error"), "lowest level to log"},
			{"log-format", engine | Infer, choice(&c.LogFormat, "auto", "console", "json"), "format of the log; auto is console on a terminal, and otherwise JSON"},
		}},
		{"Kafka", append([]setting{
			{"kafka-brokers", Run, list("HOST:PORT,…", &k.Brokers, brokerAddress), "brokers to start from"},
			{"kafka-topic", Run, list("TOPIC,…", &k.Topics, topicName), "topics to read"},
			{"kafka-start", Run, word("WHERE", &k.Start, startPoint), "where to begin in a topic for which no snapshot has a position: earliest, latest, a time (2026-01-31T12:00:00Z) or an age (48h)"},
			{"kafka-on-gap", Run, choice(&k.OnGap, "continue", "stop"), "what to do when records after the snapshot's position have expired, or a topic was recreated"},
			{"kafka-group", Run, word("GROUP", &k.Group, nil), "consumer group to commit offsets to, for lag monitors, and in which a cluster shares out the partitions; empty for none"},
			{"kafka-dead-letter-topic", Run, word("TOPIC", &k.DeadLetterTopic, optional(topicName)), "topic that gets the rejected records"},
			{"kafka-sasl", Run, choice(&k.SASL, "", "plain", "scram-sha-256", "scram-sha-512", saslOAuth, saslIAM), "SASL mechanism; aws-msk-iam implies --kafka-tls"},
			{"kafka-user", Run, word("NAME", &k.User, nil), "SASL user"},
			{"kafka-password", Run, secret{&k.Password}, "SASL password"},
			{"kafka-password-file", Run, path(&k.Password.file), "file that holds the SASL password"},
		}, append(k.loginSettings(), k.TLS.settings("kafka", Run)...)...)},
		{"Schema registry", k.Registry.settings()},
		{"NATS", append([]setting{
			{"nats-url", Run | Watch, natsURL(&n.URL), "the servers; without it, run embeds one"},
			{"nats-listen", Run, word("HOST:PORT", &n.Listen, listenAddress), "address of the embedded server; if the default is taken, a free port is used"},
			{"nats-prefix", daemon | Watch, word("SUBJECT", &n.Prefix, subject), "start of every subject"},
			{"nats-jetstream", Run, toggle(&n.JetStream), "publish through JetStream where the server has it"},
			{"nats-domain", Run | Watch, word("NAME", &n.Domain, optional(domainName)), "JetStream domain, if it is not that of the server connected to, as across a leaf node"},
			{"nats-replicas", Run, auto(number(&n.Replicas, 1, maxReplicas)), "copies of each stream and bucket; auto is as many as the servers can place, up to 3"},
			{"publish-documents", daemon, toggle(&c.PublishDocuments), "also publish each document's topics"},
			{"nats-creds", Run | Watch, path(&n.CredsFile), "credentials file"},
			{"nats-nkey", Run | Watch, path(&n.NKeyFile), "file with an NKey seed"},
			{"nats-user", Run | Watch, word("NAME", &n.User, nil), "user"},
			{"nats-password", Run | Watch, secret{&n.Password}, "password"},
			{"nats-password-file", Run | Watch, path(&n.Password.file), "file that holds the password"},
			{"nats-token", Run | Watch, secret{&n.Token}, "token"},
			{"nats-token-file", Run | Watch, path(&n.Token.file), "file that holds the token"},
		}, n.TLS.settings("nats", Run|Watch)...)},
	}
}

// settings returns the TLS settings for a peer, such as "kafka" or "nats".
func (t *TLS) settings(peer string, commands Command) []setting {
	return []setting{
		{peer + "-tls", commands, toggle(&t.Enabled), "connect with TLS; implied by --" + peer + "-tls-ca, -cert or -key"},
		{peer + "-tls-ca", commands, path(&t.CAFile), "PEM certificates to trust, in place of the system's"},
		{peer + "-tls-cert", commands, path(&t.CertFile), "PEM client certificate"},
		{peer + "-tls-key", commands, path(&t.KeyFile), "PEM key of the client certificate"},
	}
}

func (c *Config) settings() (all []setting) {
	for _, s := range c.sections() {
		all = append(all, s.settings...)
	}
	return all
}
