package times

import (
	"errors"
	"strings"
	"time"
	_ "time/tzdata" // A container may have no zone files.
)

// maxNamedZones bounds the cache of the zones that values name. It holds all
// that exist; made-up names fill it, and it is then emptied.
const maxNamedZones = 1024

// offsetMinutes holds the abbreviations that have one meaning in practice. Those
// with several, such as CST, IST and AST, are left out.
var offsetMinutes = map[string]int{
	"EST": -300, "EDT": -240, "CDT": -300, "MST": -420, "MDT": -360, "PST": -480, "PDT": -420,
	"AKST": -540, "AKDT": -480, "HST": -600, "ADT": -180, "NST": -210, "NDT": -150, "BRT": -180, "BRST": -120,
	"WET": 0, "WEST": 60, "BST": 60, "CET": 60, "CEST": 120, "MET": 60, "MEST": 120, "MEZ": 60, "MESZ": 120, "EET": 120, "EEST": 180,
	"WAT": 60, "CAT": 120, "SAST": 120, "EAT": 180, "IDT": 180, "PKT": 300, "WIB": 420, "ICT": 420,
	"HKT": 480, "SGT": 480, "PHT": 480, "JST": 540, "KST": 540,
	"AWST": 480, "ACST": 570, "ACDT": 630, "AEST": 600, "AEDT": 660, "NZST": 720, "NZDT": 780,
}

// places holds the abbreviations whose offset depends on the date.
var places = map[string]string{
	"MSK": "Europe/Moscow", "ET": "America/New_York", "CT": "America/Chicago", "MT": "America/Denver", "PT": "America/Los_Angeles",
}

// mailCST is the offset that RFC 5322 gives to CST, in seconds.
const mailCST = -6 * 3600

// loadZone returns the zone of an IANA name or an offset. It refuses "Local",
// which would differ between the instances of a cluster.
func loadZone(name string) (*time.Location, error) {
	c := cursor{[]byte(strings.TrimPrefix(strings.TrimPrefix(name, "UTC"), "GMT"))}
	if seconds, ok := c.offset(); ok && len(c.rest) == 0 {
		return time.FixedZone("", seconds), nil
	}
	if strings.EqualFold(name, "utc") || name == "Z" {
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return nil, errors.New("want a zone such as UTC or Europe/Berlin, or an offset such as +05:30")
	}
	return zone, nil
}

// offsetOfName returns the offset of the zone that f names, in seconds. The
// function in gives f's time in a zone. An abbreviation that the parser's own
// zone uses has the meaning that it has there.
func (p *Parser) offsetOfName(f *fields, in func(*time.Location) time.Time) (int, bool) {
	name := strings.ToUpper(f.zoneName)
	local := in(p.zone)
	// The other times find the abbreviation in the hour that repeats, and in the other season.
	for _, shift := range [...]time.Duration{0, -2 * time.Hour, 2 * time.Hour, -182 * day, 182 * day} {
		if abbreviation, offset := local.Add(shift).Zone(); abbreviation == name {
			return offset, true
		}
	}
	if minutes, ok := offsetMinutes[name]; ok {
		return 60 * minutes, true
	}
	if name == "CST" && f.mailForm {
		return mailCST, true
	}
	place := places[name]
	if strings.Contains(f.zoneName, "/") {
		place = f.zoneName
	}
	if place == "" {
		return 0, false
	}
	zone, cached := p.named[place]
	if !cached {
		if len(p.named) >= maxNamedZones {
			clear(p.named)
		}
		zone, _ = time.LoadLocation(place) // The zone is nil if it is unknown.
		p.named[place] = zone
	}
	if zone == nil {
		return 0, false
	}
	_, offset := in(zone).Zone()
	return offset, true
}
