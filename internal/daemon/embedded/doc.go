// Package embedded runs a Kafka broker or a NATS server inside the process.
//
// It must not know what is sent through them.
package embedded
