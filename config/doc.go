// Package config defines every setting once, and reads them: flags over
// STREAMD_* variables over a YAML file over the defaults. It opens no
// connection and starts nothing.
package config
