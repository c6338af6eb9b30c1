// Package text splits text into the words that topics are made of. It drops
// markup, addresses, numbers, ids and stop words.
//
// A [Tokeniser] strips the markup (markup.go), and then takes each word by the
// fastest path that can handle it: eight bytes at a time for simple ASCII words
// (simple.go), by table for accented Latin, Greek and Cyrillic (alphabets.go), and
// otherwise by Unicode's word rules (unicode.go). All paths give the same words.
// Technical terms (terms.go), three languages (japanese.go, korean.go, turkish.go) and
// the words and phrases that a user names (phrases.go) have rules of their own.
//
// The package must not know where the text came from, or anything of JSON.
package text
