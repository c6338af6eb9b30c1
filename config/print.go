package config

import (
	"fmt"
	"strconv"
	"strings"
)

// YAML returns the settings in the form of a settings file, with a comment on where
// each value came from. Secrets are left out.
func (c *Config) YAML() string {
	var b strings.Builder
	for _, section := range c.sections() {
		fmt.Fprintf(&b, "# %s\n", section.title)
		for _, s := range section.settings {
			text := s.value.String()
			if strings.Contains(text, hidden) {
				b.WriteString("# ")
			}
			if text == "" || strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789") != "" || text == "null" {
				text = strconv.Quote(text)
			}
			fmt.Fprintf(&b, "%s: %s", s.name, text)
			if origin, _, _ := strings.Cut(c.origins[s.name], `: "`); origin != "" {
				fmt.Fprintf(&b, "  # from %s", origin)
			}
			b.WriteString("\n")
		}
	}
	return b.String()
}
