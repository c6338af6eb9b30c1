package login

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
)

// endpoint returns the options of a client whose token endpoint always gives one answer.
func endpoint(t *testing.T, status int, body string) OAuthOptions {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	return OAuthOptions{TokenURL: server.URL, ClientID: "c", ClientSecret: "hunter2/+"}
}

func TestBadAnswersAreNamedWithoutSecrets(t *testing.T) {
	for want, o := range map[string]OAuthOptions{
		"it answered 500":          endpoint(t, 500, `{"access_token": "hunter2"}`),
		"it answered 307":          endpoint(t, 307, ""),
		"(hidden) or (hidden)":     endpoint(t, 400, `{"error": "hunter2/+ or hunter2%2F%2B"}`),
		"not a token":              endpoint(t, 200, `<html>hunter2`),
		"missing access_token":     endpoint(t, 200, `{"id_token": "hunter2"}`),
		"its token has a charact":  endpoint(t, 200, `{"access_token": "hunter2\u0001a=b"}`),
		"400 Bad Request: long ab": endpoint(t, 400, `{"error": "long `+strings.Repeat("ab", 100_000)+`"}`),
	} {
		_, _, err := NewOAuth(o).Start(t.Context())
		if text := fmt.Sprint(err); !strings.Contains(text, want) || !strings.Contains(text, o.TokenURL) || strings.Contains(text, "hunter2") || len(text) > 2*shownRunes {
			t.Errorf("got %.300s, want %q", text, want)
		}
	}
}

func TestAJWTGivesItsOwnExpiry(t *testing.T) {
	jwt := "e30." + base64.RawURLEncoding.EncodeToString([]byte(`{"exp": 4000000000}`)) + ".c2ln"
	c, err := tokenFetcher(endpoint(t, 200, `{"access_token": "`+jwt+`"}`))(t.Context())
	if err != nil || c.expires.Unix() != 4_000_000_000 {
		t.Errorf("it expires at %v (%v)", c.expires, err)
	}
	if expiry := jwtExpiry("opaque"); !expiry.IsZero() {
		t.Errorf("an opaque token expires at %v", expiry)
	}
}

func TestTheRegionInABrokersName(t *testing.T) {
	for broker, want := range map[string]string{
		"b-1.posts.a1b2c3.c2.kafka.eu-west-1.amazonaws.com:9098":         "eu-west-1",
		"boot-a1b2.c3.kafka-serverless.us-gov-east-1.amazonaws.com:9098": "us-gov-east-1",
		"b-2.kafka.a1b2c3.c4.kafka.cn-northwest-1.amazonaws.com.cn:9098": "cn-northwest-1",
		"b-1.kafka.internal.example.com:9098":                            "",
	} {
		if got := regionOf([]string{broker}); got != want {
			t.Errorf("%s is in %q, want %q", broker, got, want)
		}
	}
}

func TestACredentialProcessIsNotQuoted(t *testing.T) {
	failure := fmt.Errorf("refresh: %w", &processcreds.ProviderError{Err: errors.New("cannot parse hunter2")})
	if text := describeAWSError(failure).Error(); strings.Contains(text, "hunter2") || !strings.Contains(text, "credential_process") {
		t.Error(text)
	}
}
