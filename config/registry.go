package config

import (
	"errors"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/streamd/streamd/ingest"
)

// Registry holds the settings for a schema registry. Its URLs say whether TLS is used, so TLS.Enabled is not.
type Registry struct {
	URLs            []string
	User            string
	Password, Token Secret
	TLS             TLS
}

func (r *Registry) settings() []setting {
	const name = "schema-registry"
	files := slices.DeleteFunc(r.TLS.settings(name, Run), func(s setting) bool { return s.name == name+"-tls" })
	return append([]setting{
		{name, Run, list("URL,…", &r.URLs, registryURL), "servers of the registry by whose schemas Avro, Protobuf and JSON Schema records are decoded"},
		{name + "-user", Run, word("NAME", &r.User, nil), "user or API key, for basic authentication"},
		{name + "-password", Run, secret{&r.Password}, "password or API secret"},
		{name + "-password-file", Run, path(&r.Password.file), "file that holds the password"},
		{name + "-token", Run, secret{&r.Token}, "bearer token"},
		{name + "-token-file", Run, path(&r.Token.file), "file that holds the bearer token"},
	}, files...)
}

func registryURL(s string) error {
	u, err := url.Parse(s)
	switch {
	case strings.Contains(s, "@"):
		return errors.New("give the credentials as --schema-registry-user and --schema-registry-password, and not in the URL")
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(s, "?#"):
		return errors.New("want a URL such as http://localhost:8081")
	}
	return nil
}

// options returns the settings in the form that ingest takes.
func (r Registry) options() (o ingest.RegistryOptions, err error) {
	o = ingest.RegistryOptions{URLs: r.URLs, User: r.User, Password: r.Password.Reveal(), Token: r.Token.Reveal()}
	isPlain := func(address string) bool { return !strings.HasPrefix(strings.ToLower(address), "https:") }
	switch usesTLS := r.TLS != (TLS{}); {
	case (o.User == "") != (o.Password == ""):
		return o, errors.New("--schema-registry-user and --schema-registry-password (or --schema-registry-password-file) go together")
	case o.User != "" && o.Token != "":
		return o, errors.New("set only one of --schema-registry-user and --schema-registry-token")
	case strings.ContainsFunc(o.Token, unicode.IsSpace) || strings.ContainsFunc(o.Token, unicode.IsControl):
		return o, errors.New("--schema-registry-token has a space or a control character: give the token alone, without the word Bearer")
	case len(o.URLs) == 0 && (o.User != "" || o.Token != "" || usesTLS):
		return o, errors.New("a schema registry's credentials or TLS are set, but --schema-registry is not")
	case usesTLS && slices.ContainsFunc(o.URLs, isPlain):
		return o, errors.New("--schema-registry-tls-ca, -cert and -key need a --schema-registry that begins with https://")
	}
	o.TLS, err = r.TLS.config("schema-registry")
	return o, err
}
