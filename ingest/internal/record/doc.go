// Package record turns the value of one record into a document. It tells text
// from JSON and from binary data, picks out the wanted JSON fields, and says
// why a value cannot be used. Package text splits the text into words.
//
// It must not know where a record came from, or how records are batched.
package record
