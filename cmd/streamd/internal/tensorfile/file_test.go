package tensorfile

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func array(header, data string) string {
	return npyMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
}

func entries(content string) (string, error) {
	f, err := Open(strings.NewReader(content))
	if err != nil {
		return "", err
	}
	var b strings.Builder
	err = f.Each(func(i, j, k int, x float64) { fmt.Fprintf(&b, "%d%d%d=%g ", i, j, k, x) })
	return b.String(), err
}

var files = map[string]string{
	array("{'descr': '>i2', 'fortran_order': False, 'shape': (2, 1, 2), }", "\x00\x01\xff\xfe\x00\x03\x01\x00"): "000=1 001=-2 100=3 101=256 ",
	array("{'descr': '|u1', 'fortran_order': True, 'shape': (2, 1, 2), }", "\x01\x02\x03\x04"):                  "000=1 100=2 001=3 101=4 ",
	array("{'descr': '<f4', 'fortran_order': False, 'shape': (1, 1, 1), }", "\x00\x00\xc0\x3f"):                 "000=1.5 ",
	"\ufeff# a comment\r\n1 2 3 0.5\r\n\r\n2\t1\t1\t-1e3 # more":                                                "012=0.5 100=-1000 ",

	"2.000000e+00 1.0 1.2e+01 5e-01\r1, 1,3,-2\r": "1011=0.5 002=-2 ",
	"\xff\xfe1\x00 \x002\x00 \x003\x00 \x004\x00": "012=4 ",

	"1.5 1 1 1": "an index", "nan 1 1 1": "an index", "1e30 1 1 1": "an index", "1 1 1,5": "3 fields",

	array("{'descr': '<f4', 'shape': (1, 1, 1), }", "\x00\x00\xc0\x7f"): "entry [0, 0, 0] is NaN",
	array("{'descr': '<f4', 'shape': (2, 2, 2), }", "\x00\x00"):         "cut short",
	array("{'descr': '|u1', 'shape': (1, 1, 1), }", "\x00\x00"):         "more data follows",
	array("{'descr': '<f8', 'shape': (4, 4), }", ""):                    "the shape is (4, 4)",
	array("{'descr': '<f8', 'shape': (4, 0, 4), }", ""):                 "each side",
	array("{'descr': '<c16', 'shape': (1, 1, 1), }", ""):                `the type is "c16"`,
	array("{'descr': [('a', '<f8')], 'shape': (1,), }", ""):             "not that of an array",
	npyMagic: "cut short", "PK\x03\x04": ".npz", "1 1 1 1 1": "5 fields", "1 1 1 1\n0 1 1 1": `line 2, "0 1 1 1": an index`, "1 1 1 nan": "finite",
}

func TestFiles(t *testing.T) {
	for content, want := range files {
		got, err := entries(content)
		if strings.HasSuffix(want, " ") != (err == nil) || err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %q, %v; want %q", content, got, err, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	for content := range files {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		if file, err := Open(strings.NewReader(content)); err == nil {
			_ = file.Each(func(i, j, k int, x float64) {
				if min(i, j, k) < 0 || max(i, j, k) >= MaxSide || math.IsNaN(x) || math.IsInf(x, 0) {
					t.Errorf("entry %d, %d, %d is %v", i, j, k, x)
				}
			})
		}
	})
}
