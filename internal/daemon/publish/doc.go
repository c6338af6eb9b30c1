// Package publish sends models and events to NATS. It uses JetStream where the
// server has it, and catches up after an outage. It also names the subjects,
// and decides the domain and the replicas of all streams and buckets.
//
// It must not know how a model is computed or saved, or how a cluster chooses its leader.
package publish
