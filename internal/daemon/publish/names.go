package publish

import "strings"

// ModelSubject returns the subject on which models are published.
func ModelSubject(prefix string) string { return prefix + ".topics" }

// EventSubject returns the subject on which events of one kind are published.
func EventSubject(prefix, kind string) string { return prefix + ".events." + kind }

// InferSubject returns the subject on which inference requests arrive.
func InferSubject(prefix string) string { return prefix + ".infer" }

// DocumentSubject returns the subject on which each document's topics are published.
func DocumentSubject(prefix string) string { return prefix + ".documents" }

// Name returns the name of one of a prefix's streams or buckets.
func Name(prefix, what string) string { return strings.ReplaceAll(prefix, ".", "_") + "_" + what }
