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

// value is a pflag.Value made of functions. An error from set says what is wanted.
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
	listMark   = ",…" // ends the kind of a list
	hidden     = "(hidden)"
)

type secret struct{ *Secret }

func (secret) Type() string { return "SECRET" }

func (s secret) String() string {
	if s.Reveal() == "" || s.file != "" {
		return ""
	}
	return hidden
}

func (s secret) Set(text string) error {
	if s.value = nil; text != "" {
		s.value = &text
	}
	return nil
}

func number(p *int, least, most int) value {
	return value{"N", func() string { return strconv.Itoa(*p) }, func(s string) error {
		n, err := strconv.Atoi(s)
		if *p = n; err == nil && n >= least && n <= most {
			return nil
		}
		return fmt.Errorf("want a whole number from %d to %d", least, most)
	}}
}

// auto lets a number be zero, spelled auto.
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

func seed(p *uint64) value {
	return value{"N", func() string { return strconv.FormatUint(*p, 10) }, func(s string) (err error) {
		if *p, err = strconv.ParseUint(s, 10, 64); err != nil {
			return errors.New("want a whole number that is not negative")
		}
		return nil
	}}
}

func positive(p *float64) value {
	return value{"X", func() string { return strconv.FormatFloat(*p, 'g', -1, 64) }, func(s string) (err error) {
		if *p, err = strconv.ParseFloat(s, 64); err != nil || !(*p > 0 && *p <= 1000) {
			return errors.New("want a number above 0, up to 1000")
		}
		return nil
	}}
}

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
		if *p = slices.Contains([]string{"true", "yes", "on", "1"}, s); *p || slices.Contains([]string{"false", "no", "off", "0"}, s) {
			return nil
		}
		return errors.New("want true or false")
	}}
}

// parseDuration also takes whole days.
func parseDuration(s string) (time.Duration, error) {
	if digits, ok := strings.CutSuffix(s, "d"); ok {
		days, err := strconv.ParseUint(digits, 10, 16)
		return time.Duration(days) * 24 * time.Hour, err
	}
	return time.ParseDuration(s)
}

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
		if *p, err = parseDuration(s); err != nil || *p < least {
			return fmt.Errorf("want a duration of at least %s, such as 10s or 5m", least)
		}
		return nil
	}}
}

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
		if n, err := strconv.Atoi(s); err == nil && n >= 10 {
			p.Documents = n
		} else if d, err := parseDuration(s); err == nil && d >= time.Second {
			p.Time = d
		} else if !strings.EqualFold(s, "off") {
			return errors.New("want 10 or more documents, a duration of 1s or more such as 24h, or off")
		}
		return nil
	}}
}

func word(kind string, p *string, check func(string) error) value {
	return value{kind, func() string { return *p }, func(s string) error {
		if *p = s; check != nil {
			return check(s)
		}
		return nil
	}}
}

func path(p *string) value { return word("FILE", p, nil) }

func choice(p *string, choices ...string) value {
	shown := slices.DeleteFunc(slices.Clone(choices), func(s string) bool { return s == "" })
	return value{strings.Join(shown, "|"), func() string { return *p }, func(s string) error {
		if *p = strings.ToLower(s); !slices.Contains(choices, *p) {
			return fmt.Errorf("want one of %s", strings.Join(shown, ", "))
		}
		return nil
	}}
}

// named is a choice among numbered names.
func named[T ~int](p *T, names ...string) value {
	var name string
	v := choice(&name, names...)
	return value{v.kind, func() string { return names[*p] }, func(s string) error {
		err := v.set(s)
		*p = T(max(0, slices.Index(names, name)))
		return err
	}}
}

func list(kind string, p *[]string, check func(string) error) value {
	return value{kind, func() string { return strings.Join(*p, ",") }, func(s string) error {
		*p = nil
		for item := range strings.SplitSeq(s, ",") {
			if item = strings.TrimSpace(item); item == "" || slices.Contains(*p, item) {
				continue
			}
			if *p = append(*p, item); check != nil {
				if err := check(item); err != nil {
					return err
				}
			}
		}
		return nil
	}}
}

// hideUserInfo hides the passwords and tokens in a list of URLs, well formed or not.
func hideUserInfo(urls string) string {
	at := strings.LastIndex(urls, "@")
	if at < 0 {
		return urls
	}
	if scheme := strings.Index(urls[:at], "://"); scheme >= 0 && scheme <= len("nats") {
		return urls[:scheme+3] + hidden + urls[at:]
	}
	return hidden + urls[at:]
}

func natsURL(p *string) value {
	return value{"URL" + listMark, func() string { return hideUserInfo(*p) }, func(s string) error {
		*p = s
		for item := range strings.SplitSeq(s, ",") {
			if item = strings.TrimSpace(item); !strings.Contains(item, "://") {
				item = "nats://" + item
			}
			if u, err := url.Parse(item); s != "" && (err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme)) {
				return errors.New("want a URL such as nats://localhost:4222")
			}
		}
		return nil
	}}
}
