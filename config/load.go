package config

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/streamd/streamd/internal/base/charset"
	"github.com/streamd/streamd/internal/base/spelling"
)

const (
	envPrefix = "STREAMD_"
	// maxFileBytes limits a file of settings, stop words, a secret or certificates. It is
	// ample for those, and makes a large file that was named by mistake fail at once.
	maxFileBytes = 1 << 20
	// These limit how much of a wrong value or key an error quotes. Higher limits show
	// more of the mistake, and make a longer message.
	shownValueRunes = 200
	shownKeyRunes   = 80
)

// Loader reads a command's settings.
type Loader struct {
	cmd   Command
	file  string
	flags []*flag
}

// flag holds the values that the command line gave for a setting. Load applies them
// last, so that they override the file and the environment.
type flag struct {
	setting
	given []string
}

func (f *flag) Type() string   { return f.value.Type() }
func (f *flag) String() string { return f.value.String() }

func (f *flag) Set(s string) error {
	if !strings.HasSuffix(f.Type(), listMark) {
		f.given = nil
	}
	f.given = append(f.given, s)
	return nil
}

// NewLoader adds a command's settings to a set of flags.
func NewLoader(cmd Command, flags *pflag.FlagSet) *Loader {
	l := &Loader{cmd: cmd}
	flags.StringVar(&l.file, "config", "", "YAML `FILE` of settings, with the flags' names as keys")
	for _, s := range Default(cmd).settings() {
		if s.commands&cmd == 0 {
			continue
		}
		f := &flag{setting: s}
		l.flags = append(l.flags, f)
		if added := flags.VarPF(f, s.name, "", s.help); f.Type() == toggleKind {
			added.NoOptDefVal = "true"
		}
	}
	return l
}

// Load returns the settings. The flags must already have been parsed. The environment
// is a list of KEY=value, as from os.Environ.
func (l *Loader) Load(environment []string) (*Config, error) {
	c := Default(l.cmd)
	variables := map[string]string{}
	for _, entry := range environment {
		if key, text, _ := strings.Cut(entry, "="); strings.HasPrefix(key, envPrefix) && text != "" {
			variables[key] = text
		}
	}
	c.file = l.file
	if c.file == "" {
		c.file = variables[envPrefix+"CONFIG"]
	}
	if err := c.readFile(); err != nil {
		return nil, err
	}
	if err := c.readVariables(variables); err != nil {
		return nil, err
	}
	for _, f := range l.flags {
		if f.given != nil {
			if err := c.set(f.name, strings.Join(f.given, ","), "--"+f.name); err != nil {
				return nil, err
			}
		}
	}
	if l.cmd&(Run|Watch) != 0 {
		if err := c.readSecrets(); err != nil {
			return nil, err
		}
	}
	if err := c.readStopWords(); err != nil {
		return nil, err
	}
	if l.cmd&engine != 0 {
		if err := c.readPins(); err != nil {
			return nil, err
		}
	}
	return c, c.check(l.cmd)
}

func (c *Config) names() (names []string) {
	for _, s := range c.settings() {
		names = append(names, s.name)
	}
	return names
}

// set gives the named setting a value. The origin says where the value came from, and
// is shown in errors and by YAML.
func (c *Config) set(name, text, origin string) error {
	settings := c.settings()
	at := slices.IndexFunc(settings, func(s setting) bool { return s.name == name })
	if at < 0 {
		return fmt.Errorf("%s is not a setting%s", origin, spelling.Hint(name, c.names(), ""))
	}
	if err := settings[at].value.Set(text); err != nil {
		return fmt.Errorf("%s is %.*q: %w", origin, shownValueRunes, hideUserInfo(text), err)
	}
	c.origins[name] = origin
	return nil
}

// variable returns the name of a setting's environment variable.
func variable(name string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

// readVariables applies the environment. It ignores an unknown variable unless that
// looks like a typo, since Kubernetes sets STREAMD_PORT and others for a service
// named streamd.
func (c *Config) readVariables(variables map[string]string) error {
	var known []string
	for _, name := range c.names() {
		key := variable(name)
		known = append(known, key)
		if variables[key] != "" {
			if err := c.set(name, variables[key], key); err != nil {
				return err
			}
		}
	}
	for key := range variables {
		if meant := spelling.Slip(key, known); meant != "" && !strings.Contains(key, "_PORT") {
			return fmt.Errorf("%s is not a setting; did you mean %s?", key, meant)
		}
	}
	return nil
}

func readSmallFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxFileBytes>>20)
	}
	return data, err
}

func (c *Config) readFile() error {
	if c.file == "" {
		return nil
	}
	data, err := readSmallFile(c.file)
	if err != nil {
		return fmt.Errorf("--config: %w", err)
	}
	root, err := parseYAML(c.file, data)
	if root == nil {
		return err
	}
	if root.Kind != yaml.MappingNode {
		return fmt.Errorf("%s:%d: want lines of the form `name: value`, with a space after the colon", c.file, root.Line)
	}
	return c.readMapping("", root)
}

// readMapping applies a YAML mapping. It joins nested keys with dashes, so
// `kafka: {topic: t}` sets kafka-topic.
func (c *Config) readMapping(prefix string, mapping *yaml.Node) error {
	for pair := range slices.Chunk(mapping.Content, 2) {
		name := prefix + strings.ReplaceAll(strings.ToLower(pair[0].Value), "_", "-")
		node := pair[1]
		origin := fmt.Sprintf("%s:%d: %.*q", c.file, pair[0].Line, shownKeyRunes, name)
		if node.Kind == yaml.MappingNode {
			if err := c.readMapping(name+"-", node); err != nil {
				return err
			}
			continue
		}
		if c.IsSet(name) {
			return fmt.Errorf("%s is set twice", origin)
		}
		items := []*yaml.Node{node}
		if node.Kind == yaml.SequenceNode {
			items = node.Content
		}
		var texts []string
		for _, item := range items {
			if item.Kind != yaml.ScalarNode {
				return fmt.Errorf("%s: want a plain value, or a list of them", origin)
			}
			if item.Tag != "!!null" {
				texts = append(texts, item.Value)
			}
		}
		if err := c.set(name, strings.Join(texts, ","), origin); err != nil {
			return err
		}
	}
	return nil
}

// readSecrets reads each secret that was given as a file.
func (c *Config) readSecrets() error {
	for _, s := range c.settings() {
		v, ok := s.value.(secret)
		if !ok || v.file == "" {
			continue
		}
		if v.Reveal() != "" {
			return fmt.Errorf("--%s and --%[1]s-file are both set: keep one", s.name)
		}
		data, err := readSmallFile(v.file)
		if err != nil {
			return fmt.Errorf("--%s-file: %w", s.name, err)
		}
		text := string(bytes.TrimRight(charset.FromUnicode(data), "\r\n"))
		v.value = &text
		if text == "" {
			return fmt.Errorf("--%s-file: %s is empty", s.name, v.file)
		}
	}
	return nil
}

// stopEntry matches a phrase in double quotes, or else a word.
var stopEntry = regexp.MustCompile(`"[^"\pZ\s][^"]*"|[^\pZ\s]+`)

// readStopWords adds the words of the stop-word file. In that file, "# " begins a
// comment that runs to the end of the line.
func (c *Config) readStopWords() error {
	if c.stopWordsFile == "" {
		return nil
	}
	data, err := readSmallFile(c.stopWordsFile)
	if err == nil {
		data, err = charset.Decode(data, c.Files.Encoding)
	}
	if err != nil {
		return fmt.Errorf("--stop-words-file: %w", err)
	}
	for _, line := range strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' }) {
		words, _, _ := strings.Cut(line, "# ")
		for _, entry := range stopEntry.FindAllString(words, -1) {
			c.Parse.StopWords = append(c.Parse.StopWords, cmp.Or(strings.Trim(entry, `"`), entry))
		}
	}
	return nil
}
