// Package registry gets schemas from a Confluent-compatible schema registry, and
// keeps them compiled in a bounded cache. It tells an answer, which may be that a
// schema does not exist, from an outage, during which it waits.
//
// It must not know where records come from, or what is done with their values.
package registry
