// Package daemon is the loop of streamd run. It connects Kafka, the topic
// model, the snapshots, NATS and HTTP.
//
// One goroutine, the consumer, parses records and folds them into a delta.
// Another, the updater, takes that delta each interval, and then merges, solves,
// saves and publishes. Both record what they do in the status. In a cluster
// every instance has a consumer, only the leader has an updater, and package
// cluster carries the deltas between them.
//
// Only [Daemon] sees the whole configuration. It builds each part, and hands it
// what it uses. The package must not know the model's mathematics, the
// cluster's protocol or the command line.
package daemon
