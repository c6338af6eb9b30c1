// Package files reads records from files, folders and standard input. It undoes
// compression, converts the text to UTF-8, detects the format, and splits the
// text into records.
//
// To add a file format, write its read function in a file of its own, and add a
// row to the formats table in format.go. The --format setting takes its values
// from that table. A read function is given text, since decoding.go refuses a
// file that is binary once it has been decompressed.
//
// The package must not know how records are batched, or how they become words.
package files
