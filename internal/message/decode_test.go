package message

import (
	"io"
	"strings"
	"testing"
)

// endless repeats a text for ever, and counts the bytes that it has given.
type endless struct {
	text string
	n    int
}

func (e *endless) Read(p []byte) (int, error) {
	for done := 0; done < len(p); {
		n := copy(p[done:], e.text[e.n%len(e.text):])
		done, e.n = done+n, e.n+n
	}
	return len(p), nil
}

func TestAnEndlessFileIsRefusedEarly(t *testing.T) {
	const topic = `{"words": [{"word": "a", "p": 1}]},`
	for _, c := range []struct {
		start, repeated, want string
		most                  int
	}{
		{"[", `{"text": "a"},`, "not a JSON object", 1 << 20},
		{"", " ", "limit of 16 MiB", maxOtherBytes},
		{`{"hits": [`, `{"text": "a"},`, "limit of 16 MiB", maxOtherBytes},
		{`{"topics": [` + topic + `{}], "text": "`, "a", "limit of 16 MiB", maxOtherBytes},
		{`{"topics": [`, topic, "limit of 2000 topics", 1 << 20},
		{`{"topics": [{"label": "`, "a", "limit of 64 MiB", maxTopicBytes},
	} {
		rest := &endless{text: strings.Repeat(c.repeated, 1000)}
		_, err := Read(io.MultiReader(strings.NewReader(c.start), rest))
		if err == nil || !strings.Contains(err.Error(), c.want) || rest.n > c.most {
			t.Errorf("%s%s…: after %d bytes, got %v; want %q", c.start, c.repeated, rest.n, err, c.want)
		}
	}
}

func TestFieldsMayComeAfterTheTopics(t *testing.T) {
	const whole = `{"seq": 7, "Topics": [{"words": [{"word": "a", "p": 1}]}], "other": [1], "documents": 9}`
	if m, err := Read(strings.NewReader(whole)); err != nil || m.Seq != 7 || m.Documents != 9 || len(m.Topics) != 1 {
		t.Errorf("got %+v, %v", m, err)
	}
	for end := range len(whole) {
		if _, err := Read(strings.NewReader(whole[:end])); err == nil {
			t.Errorf("%s was accepted", whole[:end])
		}
	}
}
