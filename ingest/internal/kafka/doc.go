// Package kafka talks to Kafka brokers. It reads the committed records of some
// topics, detects gaps in their logs, takes part in a consumer group, and writes
// rejected records to a dead-letter topic. A [Surveyor] tries the settings beforehand.
//
// It must not know what a record's value means, how records are batched, or where
// positions are stored. It delivers everything to a [Sink].
package kafka
