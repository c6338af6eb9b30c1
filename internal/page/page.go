// Package page shows a model in a browser, either live from a daemon or as a report file. The
// page is a single HTML document that fetches nothing from other sites. The package must not
// know the daemon's workings, only its messages and routes.
package page

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/streamd/streamd/internal/message"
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

// halves returns the HTML before and after the place for the model's data. The page's content
// security policy allows only its own script and style.
var halves = sync.OnceValues(func() (string, string) {
	style, script := asset("style.css"), asset("dom.js", "charts.js", "topics.js", "live.js")
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	policy := "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; style-src " + hash(style) + "; script-src " + hash(script)
	before, after, _ := strings.Cut(strings.NewReplacer("{{policy}}", policy, "{{style}}", style, "{{script}}", script).Replace(asset("index.html")), "{{data}}")
	return before, after
})

// Serve answers with the live page.
func Serve(w http.ResponseWriter, _ *http.Request) {
	before, after := halves()
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = io.WriteString(w, before+"null"+after) // it fails only if the client has gone
}

// Report writes the page with a model in it.
func Report(w io.Writer, m message.Model) error {
	data, err := new(Views).Of(&m) // encoding/json escapes <, so no word can close the element
	if err != nil {
		return err
	}
	before, after := halves()
	_, err = io.WriteString(w, before+string(data)+after)
	return err
}
