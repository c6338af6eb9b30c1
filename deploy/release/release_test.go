package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"strings"
	"testing"
)

var sample = contents{"streamd": {[]byte("program"), programMode}, "docs/a.md": {[]byte("a"), documentMode}, "docs/b.md": {nil, documentMode}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestArchivesHoldARunnableProgram(t *testing.T) {
	zipped := must(sample.zip("top"))
	inZip := must(zip.NewReader(bytes.NewReader(zipped), int64(len(zipped))))
	inTar := tar.NewReader(must(gzip.NewReader(bytes.NewReader(must(sample.tarGzip("top"))))))
	for _, name := range []string{"docs/a.md", "docs/b.md", "streamd"} {
		want, header := sample[name], must(inTar.Next())
		if header.Name != "top/"+name || header.FileInfo().Mode() != want.mode || !bytes.Equal(must(io.ReadAll(inTar)), want.data) {
			t.Errorf("the tar archive has %+v in place of %s", header, name)
		}
		if must(fs.Stat(inZip, "top/"+name)).Mode() != want.mode || !bytes.Equal(must(fs.ReadFile(inZip, "top/"+name)), want.data) {
			t.Errorf("the zip archive has another %s", name)
		}
	}
}

func TestWrongArguments(t *testing.T) {
	for args, want := range map[string]string{
		"":                              "give one version",
		"1.2":                           "give one version",
		"v1.2.0/../x":                   "give one version",
		"v1.2.0 --platform plan9/amd64": "want some of linux/amd64",
		"v1.2.0":                        "from the repository's root",
	} {
		if err := run(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", args, err, want)
		}
	}
}
