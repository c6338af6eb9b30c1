// Package web is the daemon's HTTP server: the status, the model, inference,
// metrics and the page.
//
// It only reads from its [Source]. It must not know about the daemon's
// goroutines, or change anything in the daemon.
package web
