// Package ingest reads records from Kafka and from files, and turns them into
// documents. It knows nothing of how topics are found or where they go.
package ingest
