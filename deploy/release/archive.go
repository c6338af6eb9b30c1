package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"time"
)

const (
	programMode  fs.FileMode = 0o755
	documentMode fs.FileMode = 0o644
)

// modified is the time of every file in an archive, so that the same source gives the same bytes.
var modified = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

type file struct {
	data []byte
	mode fs.FileMode
}

// contents holds an archive's files by their paths, with slashes.
type contents map[string]file

// add reads the file at source, and holds it under the given name.
func (c contents) add(name, source string) error {
	data, err := os.ReadFile(source)
	c[name] = file{data, documentMode}
	return err
}

// tarGzip returns a compressed tar archive that unpacks into one folder.
func (c contents) tarGzip(folder string) ([]byte, error) {
	var b bytes.Buffer
	compressor := gzip.NewWriter(&b)
	w := tar.NewWriter(compressor)
	for _, name := range slices.Sorted(maps.Keys(c)) {
		f := c[name]
		if err := w.WriteHeader(&tar.Header{Name: path.Join(folder, name), Size: int64(len(f.data)), Mode: int64(f.mode), ModTime: modified}); err != nil {
			return nil, err
		}
		if _, err := w.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(w.Close(), compressor.Close())
	return b.Bytes(), err
}

// zip returns a zip archive that unpacks into one folder.
func (c contents) zip(folder string) ([]byte, error) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(c)) {
		header := &zip.FileHeader{Name: path.Join(folder, name), Method: zip.Deflate, Modified: modified}
		header.SetMode(c[name].mode)
		entry, err := w.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := entry.Write(c[name].data); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return b.Bytes(), err
}
