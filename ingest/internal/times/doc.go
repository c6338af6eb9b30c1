// Package times reads a time as programs and people write it: a date in digits
// or with a month's name, a Unix time, a spreadsheet's serial day, or text that
// follows a layout. A value that can be read in two ways is reported as such.
//
// It must not know where a value came from. Package files compares the values
// of a file to settle what one value leaves open.
package times
