// Package charset turns text files into UTF-8 with line feeds. It knows the names of
// encodings, and detects the Unicode ones. It must not know what a file is for.
package charset

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Auto is the name that has the encoding detected. So does the empty name.
const Auto = "auto"

// These tune the detection of a file's encoding.
const (
	// HeadBytes is how much of the file is examined. More would be surer, and
	// would cost more in a folder of many small files.
	HeadBytes = 4 << 10
	// A file is UTF-16 if over one byte in utf16ZeroRatio is zero, and the zeros at
	// odd offsets outnumber those at even ones by that ratio, or the reverse. A
	// higher ratio finds text with less ASCII in it, but tolerates fewer stray zeros.
	utf16ZeroRatio = 20
	// A file is in an unknown code page if over one byte in bytesPerInvalid is not UTF-8.
	// A higher number catches more such files, and refuses more text that is only damaged.
	bytesPerInvalid = 4
	// strayBytes more are allowed, so that a short file is not refused for a few bytes.
	strayBytes = 16
)

// aliases maps names that Python and Windows use, without their punctuation, to standard ones.
var aliases = map[string]string{
	"cp932": "shift_jis", "shiftjis": "shift_jis", "cp936": "gbk", "ms936": "gbk", "euccn": "gbk", "cp54936": "gb18030",
	"cp949": "euc-kr", "ms949": "euc-kr", "uhc": "euc-kr", "euckr": "euc-kr", "cp950": "big5", "ms950": "big5", "big5hkscs": "big5",
	"eucjp": "euc-jp", "cp51932": "euc-jp", "iso2022jp": "iso-2022-jp", "cp874": "windows-874", "tis620": "windows-874",
	"utf8sig": "utf-8", "utf8bom": "utf-8", "utf8nobom": "utf-8", "cp65001": "utf-8", "utf16": "utf-16le", "utf16le": "utf-16le",
	"utf16be": "utf-16be", "cp1200": "utf-16le", "cp1201": "utf-16be", "bigendianunicode": "utf-16be", "ansi": "windows-1252",
	"macroman": "macintosh", "cp10000": "macintosh", "maccyrillic": "x-mac-cyrillic", "koi8r": "koi8-r", "koi8u": "koi8-u",
	"cp20866": "koi8-r", "cp28591": "latin1", "latin9": "iso-8859-15",
}

// Lookup returns the encoding of a name from the WHATWG or IANA lists, from Python or from Windows.
func Lookup(name string) (encoding.Encoding, error) {
	bare := strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name))
	if number := strings.TrimPrefix(bare, "windows"); number != "" && strings.Trim(number, "0123456789") == "" {
		bare = "cp" + number
	}
	switch bare {
	case "utf32", "utf32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), nil
	case "utf32be":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM), nil
	}
	for _, candidate := range []string{name, aliases[bare], bare} {
		if e, err := htmlindex.Get(candidate); err == nil {
			return e, nil
		}
		if e, err := ianaindex.IANA.Encoding(candidate); err == nil && e != nil {
			return e, nil
		}
	}
	return nil, errors.New("want auto, or a name such as utf-8, windows-1251, cp932 or gbk")
}

// Detect returns the encoding of a file that begins with head. A byte-order mark overrides
// the name. The result is nil if nothing shows an encoding, and if the mark is that of UTF-8.
func Detect(head []byte, name string) (encoding.Encoding, error) {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM), nil
	case starts("\xff\xfe"), starts("\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), nil
	case starts(ByteOrderMark):
		return nil, nil
	case name != "" && name != Auto:
		return Lookup(name)
	case zeros[1] > len(head)/utf16ZeroRatio && zeros[0] <= zeros[1]/utf16ZeroRatio:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > len(head)/utf16ZeroRatio && zeros[1] <= zeros[0]/utf16ZeroRatio:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	return nil, nil
}

// ByteOrderMark is the mark in UTF-8.
const ByteOrderMark = "\ufeff"

// CheckCodePage returns an error if text for which Detect found no encoding is neither UTF-8 nor
// Windows-1252. Text in Windows-1252 is mostly valid as UTF-8, and text in other code pages is not.
func CheckCodePage(head []byte) error {
	if valid := bytes.ToValidUTF8(head, nil); len(head)-len(valid) > strayBytes+len(head)/bytesPerInvalid {
		return errors.New("the text is not UTF-8, UTF-16 or Windows-1252: name its code page with --encoding, such as windows-1251, gbk or shift_jis")
	}
	return nil
}

// FromUnicode returns a small file without its byte-order mark, and as UTF-8 if it is in UTF-16
// or UTF-32. It changes no other byte.
func FromUnicode(data []byte) []byte {
	if e, _ := Detect(data, Auto); e != nil { // Only a name can cause an error.
		data, _ = e.NewDecoder().Bytes(data) // What is not valid is replaced.
	}
	return bytes.TrimPrefix(data, []byte(ByteOrderMark))
}

// Decode returns a small file as UTF-8 with line feeds. The name is that of its encoding if it
// is in no form of Unicode, as a word list may be beside documents in a code page.
func Decode(data []byte, name string) ([]byte, error) {
	data = FromUnicode(data)
	if !utf8.Valid(data) {
		e, err := Detect(data, name)
		if e != nil {
			data, err = e.NewDecoder().Bytes(data)
		} else if err == nil {
			err = CheckCodePage(data)
		}
		if err != nil {
			return nil, err
		}
	}
	data, _, err := transform.Bytes(new(Normaliser), data)
	return data, err
}

// NewReader returns the text of src as UTF-8 with line feeds, and without a byte-order mark.
// UTF-16 and UTF-32 are detected, and other bytes that are not UTF-8 are read as Windows-1252.
func NewReader(src io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(src, HeadBytes)
	head, err := buffered.Peek(HeadBytes)
	src = buffered
	if err != nil { // The buffer does not repeat an error, so it is passed on after the head.
		src = io.MultiReader(bytes.NewReader(head), failingReader{err})
	}
	decoder := unicode.BOMOverride(transform.Nop)
	if e, _ := Detect(head, Auto); e != nil { // Only a name can cause an error.
		decoder = e.NewDecoder()
	}
	return transform.NewReader(transform.NewReader(src, decoder), new(Normaliser))
}

type failingReader struct{ err error }

func (f failingReader) Read([]byte) (int, error) { return 0, f.err }
