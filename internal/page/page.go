// Package page shows a model in a browser, either live from a daemon or as a report file, and
// also the timeline of a replay. Each page is a single HTML document that fetches nothing from
// other sites. The package must not know the daemon's workings, only its messages and routes.
package page

import (
	"io"
	"net/http"

	"github.com/streamd/streamd/internal/message"
)

var modelPage = newDocument("index.html", []string{"style.css", "examples.css"}, []string{"dom.js", "axis.js", "charts.js", "examples.js", "stories.js", "list.js", "topics.js", "live.js"})

// Serve answers with the live page.
func Serve(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = modelPage().write(w, []byte("null")) // it fails only if the client has gone
}

// Report writes the page with a model in it.
func Report(w io.Writer, m message.Model) error {
	data, err := new(Views).Of(&m)
	if err != nil {
		return err
	}
	return modelPage().write(w, data)
}
