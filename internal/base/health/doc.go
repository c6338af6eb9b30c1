// Package health tracks the problems of one part of a program. It logs a problem
// when it begins, occasionally while it lasts, and when it ends.
//
// It must not know what the parts are, or what their errors mean.
package health
