package config

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// yamlFaults maps a wrong settings file to the line and the cause that its error gives.
var yamlFaults = map[string]string{
	"seed: 1\ntopics: 4\nstop-words: [na\xefve]\n":   "3: the line is not in UTF-8",
	"seed: 1\nnats:\n\turl: nats://a\n":              "3: the line is indented with a tab",
	"nats:\n  prefix: a\n  \turl: nats://a\n":        "3: the line is indented with a tab",
	"---\nseed: 1\n---\n# more\ntopics: 4\n":         "5: a second YAML document",
	"time-format: %d.%m.%Y\nseed: 1\n":               "1: a value begins with a character that YAML reserves",
	"seed: 1\ndata-dir: \"C:\\data\"\ntopics: 4\n":   "2: a backslash in double quotes",
	"seed: 1\ndata-dir: \"C:\\Users\"\n":             "2: a backslash in double quotes",
	"seed: 1\ntext-field: Q1: why\n":                 "2: a colon is out of place",
	"seed: 1\n  topics: 4\n":                         "2: a colon is out of place",
	"seed: 1\ntopics:4\nsample: 900\n":               "2: the line is not of the form",
	"# mine\ntopics:4\n":                             "2: want lines of the form",
	"seed: 1\ntext-field: 'body\ntopics: 4\n":        "2: a quotation mark is not closed",
	"seed: 1\nstop-words: [a, b\ntopics: 4\n":        "2: a bracket is not closed",
	"seed: 1\nhttp-token: *hunter2\n":                "2: a value begins with * or &",
	"seed: 1\ntopics: 4\x1a\n":                       "2: the line holds a control character",
	"kafka:\n    topic: a\n  group: b\ntopics: 4\n":  "3: the line is not valid YAML",
	"seed: 1\rtopics: 4\rtime-format: %Y\rsample: 9": "3: a value begins with a character",
}

func TestAYAMLErrorGivesTheLineAndTheCause(t *testing.T) {
	for content, want := range yamlFaults {
		_, err := load(Run, needed+"--config "+file(t, content))
		if err == nil || !strings.Contains(err.Error(), "f.yaml:"+want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func TestFilesAreReadAsEditorsSaveThem(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	saved := func(e encoding.Encoding, text string) string {
		content, err := e.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return file(t, content)
	}
	for _, e := range []encoding.Encoding{unicode.UTF8BOM, utf16, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)} {
		c, err := load(Run, needed+"--config "+saved(e, "---\r\nstop-words: [naïve]\r\n---\r\n")+" --http-token-file "+saved(e, "sesame\r\n"))
		if err != nil || !slices.Equal(c.Parse.StopWords, []string{"naïve"}) || c.HTTPToken.Reveal() != "sesame" {
			t.Errorf("settings and a token in %v: %v", e, err)
		}
	}
	for _, c := range []struct {
		e            encoding.Encoding
		flags, words string
	}{
		{charmap.Windows1252, "", "naïve\rfaçade"},
		{utf16, "", "naïve\r\nгород"},
		{charmap.Windows1251, "--encoding cp1251", "город\nулица"},
		{unicode.UTF8, "--encoding cp1251", "город\nулица"},
	} {
		got, err := load(Fit, c.flags+" --stop-words-file "+saved(c.e, c.words))
		if err != nil || !slices.Equal(got.Parse.StopWords, strings.Fields(c.words)) {
			t.Errorf("stop words in %v: %v", c.e, err)
		}
	}
}

func FuzzSettingsFile(f *testing.F) {
	for content := range yamlFaults {
		f.Add([]byte(content))
	}
	f.Add([]byte("kafka: {topic: [a, b]}\nseed: 1\n"))
	placed := regexp.MustCompile(`^f:[1-9]\d*: `)
	f.Fuzz(func(t *testing.T, content []byte) {
		root, err := parseYAML("f", content)
		if err != nil && (root != nil || !placed.MatchString(err.Error())) {
			t.Errorf("%q: %v", content, err)
		}
	})
}
