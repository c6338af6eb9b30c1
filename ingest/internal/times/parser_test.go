package times

import (
	"strings"
	"testing"
	"time"
)

// spellings maps a time to ways of writing it, separated by bars or line ends.
var spellings = map[string]string{
	"2019-08-23T14:35:09Z": `2019-08-23T14:35:09Z | 2019-08-23t14:35:09z | 2019-08-23T14:35:09 | 2019-08-23T16:35:09+02:00 | 2019-08-23T14:35:09.000+0000
		2019-08-23T20:05:09+0530 | 2019-08-23T07:35:09-07 | 20190823T143509Z | 20190823T163509+0200 | 20190823_143509 | 20190823-143509 | 20190823 14:35:09
		2019-W34-5T14:35:09Z | 2019-235T14:35:09Z | 2019-08-23 14:35:09+00 | 2019-08-23 14:35:09 UTC | 2019-08-23 06:35:09 -0800 | 2019-08-23 16:35:09.0000000 +02:00
		2019-08-23-14.35.09.000000 | 23-AUG-19 02.35.09.000000 PM | Aug 23 2019  2:35:09:000PM | 2019-08-23_14-35-09 | 2019:08:23 14:35:09
		2019-08-23 07:35:09 -0700 PDT | 2019-08-23 17:35:09 +0300 +03 | 2019-08-23 14:35:09 +0000 UTC m=+0.000041 | 2019-08-23 22:35:09 +0800 CST
		Fri Aug 23 16:35:09 CEST 2019 | Fri Aug 23 14:35:09 2019 | 2019-08-23T16:35:09+02:00[Europe/Paris] | 2019-08-23 10:35:09 America/New_York
		Fri Aug 23 2019 16:35:09 GMT+0200 (Central European Summer Time) | Fri Aug 23 2019 22:35:09 GMT+0800 (中国标准时间) | Fri Aug 23 14:35:09 +0000 2019
		Fri Aug 23 07:35:09 -0700 2019 | Fri, 23 Aug 2019 14:35:09 GMT | Fri, 23 Aug 2019 10:35:09 EDT | 23 Aug 2019 08:35:09 CST | Fri, 23 Aug 2019 07:35:09 -0700 (PDT)
		Friday, 23-Aug-19 14:35:09 UT | 2019-08-23 07:35:09 (PDT) | 2019-08-23 17:35:09 MSK | 2019-08-23 17:35:09 UTC+3 | 23/Aug/2019:14:35:09 +0000
		[23/Aug/2019:09:35:09 -0500] | 2019/08/23 14:35:09 | August 23rd, 2019 at 2:35:09 p.m. | 8/23/2019, 2:35:09 PM | 23.08.2019 14:35:09 | 14:35:09 23-08-2019
		08/23/19 14:35:09 | 2019年8月23日 14時35分09秒 | 2019年8月23日(金) 午後2:35:09 | 2019년 8월 23일 오후 2시 35분 9초 | 20190823143509 | 20190823143509Z | 20190823163509 +0200
		1566570909 | 1566570909.0 | 1.566570909e9 | 1.566570909E+12 | 1566570909000 | 1566570909000000 | 1566570909000000000 | 43700.607743 | 43700,607743
		{"$date": "2019-08-23T14:35:09Z"} | {"$date":1566570909000} | {"$date": {"$numberLong": "1566570909000"}} | ISODate("2019-08-23T14:35:09Z")
		{"_seconds": 1566570909, "_nanoseconds": 0} | /Date(1566570909000)/ | /Date(1566570909000-0700)/` + "| 8/23/2019 2:35:09\u202fPM",
	"2019-08-23T14:35:09.25Z":        "2019-08-23T14:35:09.25Z | 2019-08-23 14:35:09,250 | 1566570909.25 | 1566570909250 | 20190823143509250",
	"2019-08-23T14:35:09.123456789Z": "1566570909123456789 | 1566570909123.456789 | 2019-08-23T14:35:09.1234567891Z",
	"2019-08-23T14:35:00Z":           "2019-08-23 14:35 | 2019-08-23T14:35Z | 201908231435 | 23/Aug/19 2:35 PM | 2:35 PM - 23 Aug 2019 | 23 août 2019 à 14h35",
	"2019-08-23T14:00:00Z":           "2019-08-23T14 | Aug 23, 2019 2pm | 2019年8月23日14时",
	"2019-08-23T00:00:00Z": `2019-08-23 | 2019-8-23 | 2019.08.23 | 20190823 | 20190823.0 | 43700 | 2019W345 | 2019-08-22T24:00:00 | 2019-08-23 12:00 AM | 2019-08-23Z | 23AUG2019
		23 August 2019 | Aug. 23, 2019 | Friday, the 23rd of August 2019 | 23. August 2019 | 23 de agosto de 2019 | 23 августа 2019 г. | 2019-Aug-23 | ２０１９年８月２３日`,
	"2019-08-20T00:00:00Z": "mar. 20 août 2019",
	"2019-08-23T05:00:00Z": "2019-08-23-05:00 | 2019-08-23 -0500",
	"2019-07-01T00:00:00Z": "2019-07 | 2019/7 | 07/2019 | 07.2019 | 2019.07 | 201907 | July 2019 | 2019年7月 | 2019-Q3 | Q3 2019",
	"2019-01-01T00:00:00Z": "2019 | 2019.0 | 2019年 | 1/1/2019",
	"1912-04-15T02:20:00Z": "1912-04-15 02:20 | 191204150220 | -1821303600 | -1821303600000 | /Date(-1821303600000)/",
	"1998-12-25T00:00:00Z": "25.12.98 | 12-25-98 | 98-12-25 | 25 Dec '98",
	"1970-01-01T00:01:00Z": "60",
}

func eachSpelling(use func(value, want string)) {
	for want, list := range spellings {
		for _, value := range strings.FieldsFunc(list, func(r rune) bool { return r == '|' || r == '\n' }) {
			use(strings.TrimSpace(value), want)
		}
	}
}

func newParser(t testing.TB, format, zone string) *Parser {
	t.Helper()
	p, err := NewParser(format, zone)
	if err != nil {
		t.Fatalf("%q in %q: %v", format, zone, err)
	}
	return p
}

func TestSpellings(t *testing.T) {
	p := newParser(t, "", "")
	eachSpelling(func(value, want string) {
		if r := p.Parse([]byte(value), Convention{}); r.Time.Format(time.RFC3339Nano) != want {
			t.Errorf("%s: got %v, want %s", r.Fault.Explain(value), r.Time, want)
		}
	})
}

func TestFaults(t *testing.T) {
	p := newParser(t, "auto", "UTC")
	for want, values := range map[Fault][]string{
		Missing: {"", " "},
		Unreadable: {
			"yesterday", "NaN", "0", "1e30", "true", "{}", "2019-02-29", "20190231", "2019-13-01", "31/31/2019", "2019-08-23 25:00", "2019-08-23 14:61", "2019-W53-1",
			"2019-366", "14:35:09", "Aug 23 14:35:09", "Aug 23", "0001-01-01T00:00:00Z", "0000-00-00 00:00:00", "2019-08-23T14:35:09+25:00", "1.2.3", "2019-08-23 7",
			"2019-08-23 14:35 AM", strings.Repeat("1", 200),
		},
		AmbiguousDay:  {"03/04/2019", "3.4.2019 10:00", "03-04-2019", "03/04/19"},
		AmbiguousYear: {"19-08-23", "23/08/19"},
		UnknownZone:   {"Fri Aug 23 14:35:09 CST 2019", "Fri, 23 Aug 2019 14:35:09 IST", "2019-08-23 14:35 XYZ", "2019-08-23 14:35 Moon/Tycho"},
	} {
		for _, value := range values {
			if r := p.Parse([]byte(value), Convention{}); r.Fault != want || !r.Time.IsZero() {
				t.Errorf("got %v and %s; want %s", r.Time, r.Fault.Explain(value), want.Explain(value))
			}
		}
	}
}

func TestFormatsAndZones(t *testing.T) {
	for _, c := range []struct{ format, zone, value, want string }{
		{"day-first", "", "03/04/2019", "2019-04-03T00:00:00Z"},
		{"day-first", "", "2019-03-04", "2019-03-04T00:00:00Z"},
		{"day-first", "", "08/23/2019", ""},
		{"month-first", "", "03/04/19", "2019-03-04T00:00:00Z"},
		{"year-first", "", "19-03-04", "2019-03-04T00:00:00Z"},
		{"unix", "", "2019", "1970-01-01T00:33:39Z"},
		{"unix", "", "0", "1970-01-01T00:00:00Z"},
		{"unix", "", "2019-03-04", ""},
		{"unix-ms", "Asia/Tokyo", "-1500", "1969-12-31T23:59:58.5Z"},
		{"unix-us", "", "1500000", "1970-01-01T00:00:01.5Z"},
		{"unix-ns", "", "1e9", "1970-01-01T00:00:01Z"},
		{"serial", "+02:00", "367.5", "1901-01-01T10:00:00Z"},
		{"%d.%m.%Y %H:%M", "Europe/Berlin", "3.4.2019 10:00", "2019-04-03T08:00:00Z"},
		{"%y%m%d", "", "190403", "2019-04-03T00:00:00Z"},
		{"day %j of %Y, %-I %p", "", "day 32 of 2019, 1 pm", "2019-02-01T13:00:00Z"},
		{"%FT%T.%f%z", "", "2019-04-03T10:00:00.5-01:00", "2019-04-03T11:00:00.5Z"},
		{"%a %e %b %Y %R %Z", "Asia/Tokyo", "Wed  3 Apr 2019 10:00 GMT", "2019-04-03T10:00:00Z"},
		{"%Y-%m-%d", "", "2019-04-03 10:00", ""},
		{"02.01.2006 15:04", "UTC-3", "03.04.2019 10:00", "2019-04-03T13:00:00Z"},
		{"2006-01-02 15:04 MST", "", "2019-04-03 10:00 PDT", "2019-04-03T17:00:00Z"},
		{"2006-01-02 15:04 MST", "", "2019-04-03 10:00 XYZ", ""},
		{time.RFC3339, "Asia/Tokyo", "2019-04-03T10:00:00+01:00", "2019-04-03T09:00:00Z"},
		{"", "America/New_York", "2019-01-03 10:00", "2019-01-03T15:00:00Z"},
		{"", "America/New_York", "2019-07-03 10:00", "2019-07-03T14:00:00Z"},
		{"", "America/New_York", "2019-07-03 10:00Z", "2019-07-03T10:00:00Z"},
		{"", "America/Chicago", "2019-11-03 01:30 CST", "2019-11-03T07:30:00Z"},
		{"", "Asia/Shanghai", "Wed Apr 03 10:00:00 CST 2019", "2019-04-03T02:00:00Z"},
		{"", "Asia/Kolkata", "2019-04-03 10:00 IST", "2019-04-03T04:30:00Z"},
	} {
		r := newParser(t, c.format, c.zone).Parse([]byte(c.value), Convention{})
		if got := r.Time.Format(time.RFC3339Nano); c.want == "" && r.Fault == NoFault || c.want != "" && got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
	for _, c := range [][2]string{{"dd/MM/yyyy", ""}, {"%d/%m", ""}, {"%Y %Q", ""}, {"%Y%", ""}, {"2024-05-31", ""}, {"", "Berlin"}, {"", "Local"}, {"", "+25"}} {
		if _, err := NewParser(c[0], c[1]); err == nil {
			t.Errorf("%q was accepted", c)
		}
	}
}

func TestCommonFormsDoNotAllocate(t *testing.T) {
	p := newParser(t, "", "Europe/Berlin")
	for _, text := range []string{"2019-08-23T14:35:09.25Z", "2019-08-23T20:05:09+05:30", "2019-08-23 14:35:09", "1566570909", "1566570909123.5", "Fri, 23 Aug 2019 14:35:09 GMT"} {
		value := []byte(text)
		if n := testing.AllocsPerRun(100, func() { p.Parse(value, Convention{}) }); n > 0 {
			t.Errorf("%s: %v allocations", text, n)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	p := newParser(b, "", "")
	for name, value := range map[string][]byte{"rfc3339": []byte("2019-08-23T14:35:09.250Z"), "unix": []byte("1566570909250")} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				p.Parse(value, Convention{})
			}
		})
	}
}

// No value and no format causes a panic, and RFC 3339 is read as package time reads it.
func FuzzParse(f *testing.F) {
	eachSpelling(func(value, _ string) { f.Add(value, "") })
	f.Add("3 Apr 2019 1:02 pm +01", "%e %b %Y %I:%M %p %z")
	f.Add("03.04.2019 PDT", "02.01.2006 MST")
	f.Add("43700.5", "serial")
	f.Fuzz(func(t *testing.T, value, format string) {
		p, err := NewParser(format, "")
		if err != nil {
			p, format = newParser(t, "", ""), ""
		}
		r := p.Parse([]byte(value), Convention{})
		if (r.Fault == NoFault) == r.Time.IsZero() {
			t.Fatalf("%s at %v", r.Fault.Explain(value), r.Time)
		}
		want, err := time.Parse(time.RFC3339, value)
		_, offset := want.Zone()
		ordinary := err == nil && want.Format(time.RFC3339Nano) == value && want.Year() > 1 && want.Year() < 9999 && max(offset, -offset) <= 3600*maxOffsetHours
		if ordinary && format == "" && !r.Time.Equal(want) {
			t.Fatalf("%q: got %v, want %v", value, r.Time, want)
		}
	})
}
