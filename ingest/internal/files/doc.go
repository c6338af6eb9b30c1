// Package files reads records from files, folders, archives and standard input.
// It undoes compression, converts text to UTF-8, detects the format, and splits
// the content into records.
//
// To add a file format, write its read function in a file of its own, and add a
// row to the formats table in format.go. The --format setting takes its values
// from that table. A text format is given UTF-8, and a binary one the file's
// decompressed bytes. columns.go finds the fields of any kind of table.
//
// The package must not know how records are batched, or how they become words.
package files
