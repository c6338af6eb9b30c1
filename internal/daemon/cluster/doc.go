// Package cluster is the protocol by which several instances of the daemon
// build one model. They share their state through NATS JetStream.
//
// Every instance has a worker, which folds the instance's Kafka partitions and
// submits the result as a delta. The instance that holds the lease also has a
// leader, which merges the deltas and commits a new state. [Run] starts both.
//
// Two rules make each record count exactly once. The state changes only by a
// compare-and-swap of the [Pointer] to it, and a delta is merged only if it
// begins at the offsets that the state has recorded. The lease is not needed
// for that: it only keeps instances from wasting work.
//
// The package must not know how records are fetched and parsed, when a solve is
// due, or how models are published. A [Host] supplies those.
package cluster
