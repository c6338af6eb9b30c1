// Package integration tests the built binary against brokers over TCP. It holds nothing but tests.
package integration
