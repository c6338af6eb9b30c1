package page

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"io"
	"strings"
	"sync"
)

//go:embed assets
var assets embed.FS

func asset(names ...string) string {
	var b strings.Builder
	for _, name := range names {
		data, _ := assets.ReadFile("assets/" + name) // embedded files cannot fail to read
		b.Write(data)
	}
	return b.String()
}

// document is the HTML before and after the place for a page's data.
type document struct{ before, after string }

// newDocument returns a function that assembles a page from its assets, once. The page's content
// security policy allows only its own script and style.
func newDocument(html string, styles, scripts []string) func() document {
	return sync.OnceValue(func() document {
		style, script := asset(styles...), asset(scripts...)
		hash := func(text string) string {
			sum := sha256.Sum256([]byte(text))
			return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
		}
		policy := "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; style-src " + hash(style) + "; script-src " + hash(script)
		before, after, _ := strings.Cut(strings.NewReplacer("{{policy}}", policy, "{{style}}", style, "{{script}}", script).Replace(asset("head.html", html)), "{{data}}")
		return document{before, after}
	})
}

// write writes the page with its data. That must come from encoding/json, which escapes <, so
// that no word can close the element.
func (d document) write(w io.Writer, data []byte) error {
	_, err := io.WriteString(w, d.before+string(data)+d.after)
	return err
}
