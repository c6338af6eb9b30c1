package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/streamd/streamd/internal/base/charset"
)

// yamlAdvice gives the usual cause and fix for the messages of the YAML library.
var yamlAdvice = []struct{ problem, advice string }{
	{"cannot start any token", "a value begins with a character that YAML reserves, such as % or @: put the value in single quotes"},
	{"anchor", "a value begins with * or &: put the value in single quotes"},
	{"alphabetic or numeric character", "a value begins with * or &: put the value in single quotes"},
	{"escape", `a backslash in double quotes begins an escape: use single quotes, as in 'C:\data'`},
	{"hexdecimal", `a backslash in double quotes begins an escape: use single quotes, as in 'C:\data'`},
	{"mapping values are not allowed", "a colon is out of place: check the indentation, put a space after the name's colon on the line above, and quote a value that holds a colon and a space"},
	{"could not find expected ':'", "the line is not of the form `name: value`: put a colon and a space after the name"},
	{"unexpected end of stream", "a quotation mark is not closed: close it"},
	{"expected ',' or", "a bracket is not closed: close it, or put the value in single quotes"},
	{"control characters", "the line holds a control character: remove it"},
	{"", "the line is not valid YAML: check its indentation and its quotation marks"},
}

// yamlPlace matches the start of the library's messages.
var yamlPlace = regexp.MustCompile(`^yaml: (line \d+: )?`)

// parseYAML returns the one document of a settings file, or nil if it has none. An error gives the
// line, the cause and the fix. It does not quote the line, which may hold a password.
func parseYAML(name string, data []byte) (*yaml.Node, error) {
	data = []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(charset.FromUnicode(data))))
	lines := slices.Collect(bytes.Lines(data))
	if at := slices.IndexFunc(lines, func(line []byte) bool { return !utf8.Valid(line) }); at >= 0 {
		return nil, fmt.Errorf("%s:%d: the line is not in UTF-8: save the file with the encoding UTF-8", name, at+1)
	}
	documents, problem := yamlDocuments(data)
	switch {
	case problem != "":
		// The library's line is often missing, or that of an enclosing block. This finds the first
		// line with which the file has the problem.
		at := sort.Search(len(lines)-1, func(i int) bool {
			_, earlier := yamlDocuments(slices.Concat(lines[:i+1]...))
			return earlier == problem
		})
		return nil, fmt.Errorf("%s:%d: %s", name, at+1, adviseOnYAML(lines[at], problem))
	case len(documents) > 1:
		return nil, fmt.Errorf("%s:%d: a second YAML document begins here, and only one is read: remove the line with --- above it", name, documents[1].Line)
	case len(documents) == 1:
		return documents[0], nil
	}
	return nil, nil
}

// yamlDocuments returns the documents that are not empty, or the library's message without its line.
func yamlDocuments(data []byte) (documents []*yaml.Node, problem string) {
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var root yaml.Node
		if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
			return documents, ""
		} else if err != nil {
			return nil, yamlPlace.ReplaceAllString(err.Error(), "")
		}
		if len(root.Content) > 0 && root.Content[0].Tag != "!!null" {
			documents = append(documents, root.Content[0])
		}
	}
}

func adviseOnYAML(line []byte, problem string) string {
	if bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("\t")) {
		return "the line is indented with a tab, which YAML forbids: indent it with spaces"
	}
	at := slices.IndexFunc(yamlAdvice, func(a struct{ problem, advice string }) bool { return strings.Contains(problem, a.problem) })
	return yamlAdvice[at].advice
}
