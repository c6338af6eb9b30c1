// Package config defines every setting once, in settings.go, and reads their values.
// A flag overrides a STREAMD_* environment variable, which overrides the YAML file,
// which overrides the default.
//
// The package opens no connection and starts nothing. It must not know how the
// commands use their settings.
package config
