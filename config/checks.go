package config

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/base/charset"
	"github.com/streamd/streamd/online"
)

// optional returns a check that also accepts the empty string.
func optional(check func(string) error) func(string) error {
	return func(s string) error {
		if s == "" {
			return nil
		}
		return check(s)
	}
}

// matching returns a check that fails with the message want unless a value matches the pattern.
func matching(pattern, want string) func(string) error {
	re := regexp.MustCompile(pattern)
	return func(s string) error {
		if !re.MatchString(s) {
			return errors.New(want)
		}
		return nil
	}
}

var (
	notEmpty = matching(`.`, "want a value")
	// Kafka itself limits a topic's name to these characters and this length.
	topicName = matching(`^[\w.-]{1,249}$`, "want a topic name of letters, digits, dots, dashes and underscores")
	// The limits keep a prefix short, since it begins every subject.
	subject = matching(`^[\w-]{1,60}(\.[\w-]{1,60}){0,3}$`, "want up to four words of letters, digits, dashes and underscores, joined by dots")
	// A domain is one token of a subject.
	domainName = matching(`^[^\s.*>]+$`, "want a name without spaces, dots or wildcards")
)

func listenAddress(s string) error {
	_, port, err := net.SplitHostPort(s)
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return errors.New("want HOST:PORT, such as 127.0.0.1:8080")
	}
	return nil
}

func brokerAddress(s string) error {
	if listenAddress(s) != nil || strings.HasPrefix(s, ":") || strings.ContainsAny(s, "/@ ") {
		return errors.New("want HOST:PORT, such as localhost:9092")
	}
	return nil
}

func startPoint(s string) error {
	_, err := parseStart(s)
	return err
}

// parseStart returns the time that a value of --kafka-start stands for. The time is
// zero for "earliest" and "latest".
func parseStart(s string) (time.Time, error) {
	if s == "earliest" || s == "latest" {
		return time.Time{}, nil
	}
	if age, err := parseDuration(s); err == nil && age > 0 {
		return time.Now().Add(-age), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, s); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errors.New("want earliest, latest, a time such as 2026-01-31T12:00:00Z, or an age such as 48h")
}

func timeFormat(s string) error { return ingest.ParseOptions{TimeFormat: s}.Check() }

func timeZone(s string) error { return ingest.ParseOptions{TimeZone: s}.Check() }

func encodingName(s string) error {
	if s == charset.Auto {
		return nil
	}
	_, err := charset.Lookup(s)
	return err
}

func keptWord(word string) error {
	if len(word) > online.MaxWordBytes {
		return fmt.Errorf("a word may have at most %d bytes", online.MaxWordBytes)
	}
	return nil
}
