package files

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/charmap"
)

const (
	// maxNesting is how deep a file may lie in archives within archives. It stops one that contains itself.
	maxNesting = 3

	tarBlockBytes  = 512
	tarMagicOffset = 257
	zipEncrypted   = 1  // This is a bit of a member's flags.
	zipBzip2       = 12 // This is a compression method.
)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

func isTar(head []byte) bool {
	magic := head[min(len(head), tarMagicOffset):]
	return bytes.HasPrefix(magic, []byte("ustar\x00")) || bytes.HasPrefix(magic, []byte("ustar  \x00"))
}

// readMember reads a file of the open archive as if it were in a folder. It skips one that is hidden.
func (r *reader) readMember(name string, mode fs.FileMode, open func() (io.ReadCloser, error)) error {
	if !utf8.ValidString(name) {
		name, _ = charmap.CodePage437.NewDecoder().String(name) // This is the default of zip, and has every byte.
	}
	name = strings.TrimPrefix(path.Clean("/"+strings.ReplaceAll(name, `\`, "/")), "/")
	switch {
	case mode.IsDir() || slices.ContainsFunc(strings.Split(name, "/"), isHidden):
		return r.ctx.Err()
	case !mode.IsRegular():
		r.skip(r.name+"/"+name, errNotRegular)
		return r.ctx.Err()
	case r.depth == maxNesting:
		return fmt.Errorf("archives are nested over %d deep", maxNesting)
	}
	content, err := open()
	if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	defer content.Close()
	if r.members == nil {
		r.members = r.newReader(r.ctx, r.sink)
		r.members.depth = r.depth + 1
	}
	r.members.inflation = r.inflation
	err = r.members.readInput(input{path: r.name + "/" + name, inFolder: true, member: content})
	if err != nil {
		r.name, r.line = r.members.name, r.members.line
	}
	return err
}

// readZip reads a zip archive as a folder. A workbook is a zip archive too, and is told by its parts.
func readZip(r *reader) error {
	content, err := r.randomAccess()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(content, content.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // No path is ever written to.
		return fmt.Errorf("the zip archive or workbook is damaged or cut short: %w", err)
	}
	// Package zip fails on a member that is longer than it declares, so this sum is a true bound.
	var size uint64
	for _, f := range archive.File {
		size += min(f.UncompressedSize64, uint64(r.inflation.limit())+1)
		if size > uint64(r.inflation.limit()) {
			return errInflates
		}
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(strings.ReplaceAll(f.Name, `\`, "/"), name) })
	}
	switch {
	case has("xl/workbook.xml"):
		return r.readWorkbook(content, archive, int64(size))
	case has("[Content_Types].xml"), has("mimetype") && (has("META-INF/manifest.xml") || has("META-INF/container.xml")):
		return fmt.Errorf("%w, but an office document or e-book; save it as text, CSV or .xlsx", errNotText)
	}
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor())
	for _, f := range archive.File {
		if err := r.readMember(f.Name, f.Mode(), func() (io.ReadCloser, error) { return openZipMember(f) }); err != nil {
			return err
		}
	}
	return nil
}

func openZipMember(f *zip.File) (io.ReadCloser, error) {
	if f.Flags&zipEncrypted != 0 {
		return nil, errors.New("it is encrypted: unpack the archive first")
	}
	content, err := f.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("its compression method, number %d, is not supported: unpack the archive first", f.Method)
	}
	return content, err
}

// readTar reads a tar archive as a folder, in one pass.
func readTar(r *reader) error {
	var offset atomic.Int64
	archive := tar.NewReader(countingReader{r.decoder.content, &offset})
	for {
		_, err := io.Copy(io.Discard, archive) // This is the rest of the last member.
		end := offset.Load()
		var header *tar.Header
		if err == nil {
			header, err = archive.Next()
		}
		switch {
		case errors.Is(err, io.EOF) && offset.Load()-end >= tarBlockBytes:
			return checkPadding(r.decoder.content)
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return errors.New("the tar archive is cut short")
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return err
		case header.Typeflag == tar.TypeXGlobalHeader:
			continue
		}
		mode := header.FileInfo().Mode()
		if header.Typeflag == tar.TypeLink {
			mode = fs.ModeSymlink
		}
		// A sparse member can be far longer than the archive, even one that is skipped.
		if header.Size > r.inflation.limit() && (header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.realsize"]+header.PAXRecords["GNU.sparse.size"] != "") {
			return errInflates
		}
		if err := r.readMember(header.Name, mode, func() (io.ReadCloser, error) { return io.NopCloser(archive), nil }); err != nil {
			return err
		}
	}
}

// checkPadding reads what follows the end of a tar archive, which also has a compressor verify its checksum.
func checkPadding(rest io.ByteReader) error {
	for {
		c, err := rest.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case c != 0:
			return errors.New("more follows the end of the tar archive; if several were joined, give them one by one")
		}
	}
}
