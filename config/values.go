package config

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/streamd/streamd/online"
)

// value is a pflag.Value that is made of functions. Its kind is the placeholder that
// the help shows, such as N or FILE. An error from set says what a valid value is.
type value struct {
	kind string
	get  func() string
	set  func(string) error
}

func (v value) Type() string       { return v.kind }
func (v value) String() string     { return v.get() }
func (v value) Set(s string) error { return v.set(strings.TrimSpace(s)) }

const (
	toggleKind = "bool"
	listMark   = ",…" // The kind of a list ends in this.
	hidden     = "(hidden)"
)

// secret is a pflag.Value that never shows its text.
type secret struct{ *Secret }

func (secret) Type() string { return "SECRET" }

func (s secret) String() string {
	if s.Reveal() == "" || s.file != "" {
		return ""
	}
	return hidden
}

func (s secret) Set(text string) error {
	s.value = nil
	if text != "" {
		s.value = &text
	}
	return nil
}

// number is a whole number from least to most. It stores even a value that it refuses,
// or zero for text that is not a number, and auto relies on that.
func number(p *int, least, most int) value {
	return value{"N", func() string { return strconv.Itoa(*p) }, func(s string) error {
		n, err := strconv.Atoi(s)
		*p = n
		if err == nil && n >= least && n <= most {
			return nil
		}
		return fmt.Errorf("want a whole number from %d to %d", least, most)
	}}
}

// auto lets a number also be zero, which is written "auto".
func auto(v value) value {
	return value{v.kind, func() string {
		if v.get() == "0" {
			return "auto"
		}
		return v.get()
	}, func(s string) error {
		if err := v.set(s); err != nil && s != "auto" && s != "0" {
			return fmt.Errorf("%w, or auto", err)
		}
		return nil
	}}
}

// maxAutoTopics is the most that "--topics auto" chooses. Up to it, the default sample does not depend on the number.
const maxAutoTopics = 200

// topicCount is a number of topics, or "auto".
func topicCount(o *online.Options) value {
	v := number(&o.Topics, 1, online.MaxTopics)
	return value{v.kind, func() string {
		if o.AutoTopics {
			return "auto"
		}
		return v.get()
	}, func(s string) error {
		o.AutoTopics = s == "auto"
		if o.AutoTopics {
			o.Topics = maxAutoTopics
		} else if err := v.set(s); err != nil {
			return fmt.Errorf("%w, or auto", err)
		}
		return nil
	}}
}

func seed(p *uint64) value {
	return value{"N", func() string { return strconv.FormatUint(*p, 10) }, func(s string) (err error) {
		*p, err = strconv.ParseUint(s, 10, 64)
		if err != nil {
			return errors.New("want a whole number that is not negative")
		}
		return nil
	}}
}

// positive is a real number above zero, up to most.
func positive(p *float64, most float64) value {
	return value{"X", func() string { return strconv.FormatFloat(*p, 'g', -1, 64) }, func(s string) (err error) {
		*p, err = strconv.ParseFloat(s, 64)
		if err != nil || !(*p > 0 && *p <= most) {
			return fmt.Errorf("want a number above 0, up to %g", most)
		}
		return nil
	}}
}

// noAlerts is the alert threshold at which the engine looks for no bursts.
const noAlerts = -1

// threshold is a positive alert threshold, or "off".
func threshold(p *float64) value {
	v := positive(p, maxAlertThreshold)
	return value{v.kind, func() string {
		if *p < 0 {
			return "off"
		}
		return v.get()
	}, func(s string) error {
		if strings.EqualFold(s, "off") {
			*p = noAlerts
		} else if v.set(s) != nil {
			return fmt.Errorf("want a number above 0, up to %d, or off", maxAlertThreshold)
		}
		return nil
	}}
}

// exactness is the choice between "sketch" and "exact", stored as whether it is exact.
func exactness(p *bool) value {
	var name string
	v := choice(&name, "sketch", "exact")
	return value{v.kind, func() string { return map[bool]string{false: "sketch", true: "exact"}[*p] }, func(s string) error {
		err := v.set(s)
		*p = name == "exact"
		return err
	}}
}

func toggle(p *bool) value {
	return value{toggleKind, func() string { return strconv.FormatBool(*p) }, func(s string) error {
		s = strings.ToLower(s)
		*p = slices.Contains([]string{"true", "yes", "on", "1"}, s)
		if *p || slices.Contains([]string{"false", "no", "off", "0"}, s) {
			return nil
		}
		return errors.New("want true or false")
	}}
}

// parseDuration is like time.ParseDuration, but also reads whole days, such as "7d".
func parseDuration(s string) (time.Duration, error) {
	if digits, ok := strings.CutSuffix(s, "d"); ok {
		days, err := strconv.ParseUint(digits, 10, 16)
		return time.Duration(days) * 24 * time.Hour, err
	}
	return time.ParseDuration(s)
}

// formatDuration leaves out trailing units that are zero, so it gives "24h" for "24h0m0s".
func formatDuration(d time.Duration) string {
	s := d.String()
	if strings.HasSuffix(s, "m0s") {
		s = strings.TrimSuffix(s, "0s")
	}
	if strings.HasSuffix(s, "h0m") {
		s = strings.TrimSuffix(s, "0m")
	}
	return s
}

func duration(p *time.Duration, least time.Duration) value {
	return value{"DURATION", func() string { return formatDuration(*p) }, func(s string) (err error) {
		*p, err = parseDuration(s)
		if err != nil || *p < least {
			return fmt.Errorf("want a duration of at least %s, such as 10s or 5m", least)
		}
		return nil
	}}
}

// halfLife is a number of documents, a duration, or "off".
func halfLife(p *online.HalfLife) value {
	return value{"SPAN", func() string {
		switch {
		case p.Documents > 0:
			return strconv.Itoa(p.Documents)
		case p.Time > 0:
			return formatDuration(p.Time)
		}
		return "off"
	}, func(s string) error {
		*p = online.HalfLife{}
		if n, err := strconv.Atoi(s); err == nil && n >= minHalfLifeDocuments {
			p.Documents = n
		} else if d, err := parseDuration(s); err == nil && d >= minHalfLifeTime {
			p.Time = d
		} else if !strings.EqualFold(s, "off") {
			return fmt.Errorf("want %d or more documents, a duration of %s or more such as 24h, or off", minHalfLifeDocuments, minHalfLifeTime)
		}
		return nil
	}}
}

// word is a string that must pass check, unless check is nil.
func word(kind string, p *string, check func(string) error) value {
	return value{kind, func() string { return *p }, func(s string) error {
		*p = s
		if check != nil {
			return check(s)
		}
		return nil
	}}
}

func path(p *string) value { return word("FILE", p, nil) }

// choice is one of some strings, in any letter case. An empty choice is not shown in the help.
func choice(p *string, choices ...string) value {
	shown := slices.DeleteFunc(slices.Clone(choices), func(s string) bool { return s == "" })
	return value{strings.Join(shown, "|"), func() string { return *p }, func(s string) error {
		*p = strings.ToLower(s)
		if !slices.Contains(choices, *p) {
			return fmt.Errorf("want one of %s", strings.Join(shown, ", "))
		}
		return nil
	}}
}

// named is one of some names, stored as its index among them.
func named[T ~int](p *T, names ...string) value {
	var name string
	v := choice(&name, names...)
	return value{v.kind, func() string { return names[*p] }, func(s string) error {
		err := v.set(s)
		*p = T(max(0, slices.Index(names, name)))
		return err
	}}
}

// list is strings separated by commas, without blanks or repeats. Each must pass check,
// unless check is nil.
func list(kind string, p *[]string, check func(string) error) value {
	return value{kind, func() string { return strings.Join(*p, ",") }, func(s string) error {
		*p = nil
		for item := range strings.SplitSeq(s, ",") {
			item = strings.TrimSpace(item)
			if item == "" || slices.Contains(*p, item) {
				continue
			}
			*p = append(*p, item)
			if check != nil {
				if err := check(item); err != nil {
					return err
				}
			}
		}
		return nil
	}}
}

// hideUserInfo hides the passwords and tokens in a list of URLs, even if they are malformed.
func hideUserInfo(urls string) string {
	at := strings.LastIndex(urls, "@")
	if at < 0 {
		return urls
	}
	if scheme := strings.Index(urls[:at], "://"); scheme >= 0 && scheme <= len("https") {
		return urls[:scheme+len("://")] + hidden + urls[at:]
	}
	return hidden + urls[at:]
}

// natsURL is a list of NATS servers, which is shown without their credentials.
func natsURL(p *string) value {
	return value{"URL" + listMark, func() string { return hideUserInfo(*p) }, func(s string) error {
		*p = s
		for item := range strings.SplitSeq(s, ",") {
			item = strings.TrimSpace(item)
			if !strings.Contains(item, "://") {
				item = "nats://" + item
			}
			if u, err := url.Parse(item); s != "" && (err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme)) {
				return errors.New("want a URL such as nats://localhost:4222")
			}
		}
		return nil
	}}
}
