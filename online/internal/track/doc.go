// Package track follows topics from one model to the next. It gives them ids
// and labels, groups bursts of words into stories, and raises the events. It knows
// nothing of how topics are estimated.
//
// A new kind of event gets its constant and its rule in events.go.
package track
