// Package integration tests the built binary against Kafka and NATS over TCP.
// It holds nothing but tests.
//
// The tests must not know the daemon's internals. They use only what a user
// has: flags, signals, files, HTTP and messages.
package integration
