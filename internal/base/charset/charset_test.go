package charset

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

// The bytes are those that Python's codecs give for each name.
func TestNamesOfPythonAndWindows(t *testing.T) {
	for name, c := range map[string][2]string{
		"cp932": {"\x93\x8c\x8b\x9e", "東京"}, "euc_jp": {"\xc5\xec\xb5\xfe", "東京"}, "cp936": {"\xb1\xb1\xbe\xa9", "北京"},
		"cp949": {"\xbc\xad\xbf\xef", "서울"}, "cp950": {"\xa5x\xa5_", "台北"}, "latin-1": {"caf\xe9", "café"},
		"ISO8859_2": {"\xb3\xf3d\xbc", "łódź"}, "utf-8-sig": {"café", "café"}, "1251": {"\xe4\xe0", "да"},
		"cp850": {"caf\x82", "café"}, "mac_roman": {"caf\x8e", "café"}, "utf_16_be": {"\x00a", "a"},
	} {
		e, err := Lookup(name)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got, _ := e.NewDecoder().String(c[0]); got != c[1] {
			t.Errorf("%s gives %q, want %q", name, got, c[1])
		}
	}
	if _, err := Lookup("cp9999"); err == nil {
		t.Error("cp9999 is accepted")
	}
}

func TestReader(t *testing.T) {
	for _, content := range []string{
		"é\nb", "\ufeffé\r\nb", "\xe9\rb", "\xff\xfe\xe9\x00\r\x00\n\x00b\x00", "\x00\xe9\x00\n\x00b",
		"\xff\xfe\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00",
	} {
		if got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(content)))); err != nil || string(got) != "é\nb" {
			t.Errorf("%q gives %q, %v", content, got, err)
		}
	}
}
