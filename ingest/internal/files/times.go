package files

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/streamd/streamd/ingest/internal/record"
	"github.com/streamd/streamd/ingest/internal/times"
)

const (
	// maxHeldBytes bounds the records of a pipe that wait for a date to show
	// whether the day or the month is first. More would decide a denser stream,
	// and take more memory. A regular file is read twice instead, without a bound.
	maxHeldBytes = 64 << 20
	// heldOverheadBytes is roughly what a held record takes besides its text.
	heldOverheadBytes = 160
	// A date type can hold times that no text could, such as the largest number for "never". They are unreadable.
	minTypedYear, maxTypedYear = 1000, 2999
)

// datedRecord is a record with the text of its time field.
type datedRecord struct {
	record.Record
	line int64
	time []byte
	// typedTime is set if the field has a date type, and so needs no parsing.
	typedTime time.Time
}

// parseTime reads a record's time by what the file has shown so far.
func (r *reader) parseTime(d datedRecord) times.Result {
	switch year := d.typedTime.UTC().Year(); {
	case d.typedTime.IsZero():
		return r.times.Parse(d.time, r.dates.Convention)
	case year < minTypedYear || year > maxTypedYear:
		return times.Result{Fault: times.Mismatch}
	}
	return times.Result{Time: d.typedTime}
}

// fileTimes is what the times of the open file have shown so far.
type fileTimes struct {
	times.Convention
	orderShownBy    string // This quotes the value that decided the order, with its line.
	calendarNumbers bool   // The first number that was not plainly a Unix time was a year, a date or a serial day.

	// held holds a pipe's records from the first ambiguous date on, and heldFault is that date's fault.
	held      []datedRecord
	heldBytes int
	heldFault times.Fault
}

// emitDated reads a record's time, and passes the record on once the file has
// shown how its dates are to be read.
func (r *reader) emitDated(d datedRecord) error {
	result := r.parseTime(d)
	if r.scouting {
		return r.scout(d, result)
	}
	if r.times.Automatic() && d.Defect == "" {
		if err := r.learnOrder(d, result); err != nil {
			return err
		}
		r.learnNumbers(d, &result)
	}
	ambiguous := result.Fault == times.AmbiguousDay || result.Fault == times.AmbiguousYear
	switch {
	case r.dates.Order == times.UnknownOrder && r.dates.held != nil:
		return r.hold(d, result.Fault)
	case !ambiguous || d.Defect != "":
	case r.dates.Order != times.UnknownOrder:
		result = r.times.Parse(d.time, r.dates.Convention)
	case !r.regular:
		return r.hold(d, result.Fault)
	default:
		if err := r.readAhead(d, result.Fault); err != nil {
			return err
		}
		return r.emitDated(d)
	}
	d.SetTime(result.Time, result.Fault, d.time)
	return r.sink(r.name, d.line, d.Record)
}

// learnOrder takes the order of day and month from the first date that shows
// it, and then emits the records that were held. A later date must not contradict it.
func (r *reader) learnOrder(d datedRecord, result times.Result) error {
	if result.Order == times.UnknownOrder || result.Order == r.dates.Order {
		return nil
	}
	if r.dates.Order != times.UnknownOrder {
		r.line = d.line
		return fmt.Errorf("%q and %s disagree on whether the day or the month is first: correct the file, or set --time-format to day-first or month-first", d.time, r.dates.orderShownBy)
	}
	r.setOrder(d, result)
	held := r.dates.held
	r.dates.held = nil
	for _, h := range held {
		if err := r.emitDated(h); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) setOrder(d datedRecord, result times.Result) {
	r.dates.Order, r.dates.orderShownBy = result.Order, fmt.Sprintf("%q on line %d", d.time, d.line)
	if result.Fault == times.AmbiguousYear {
		r.warn(r.name, fmt.Sprintf("dates such as %q were read as day, month and year; set --time-format to year-first if that is wrong", d.time))
	}
}

// learnNumbers keeps a file from being read partly as years or days, and partly
// as seconds. Its first small number decides.
func (r *reader) learnNumbers(d datedRecord, result *times.Result) {
	switch {
	case result.Number == times.CalendarNumber && result.Fault == times.NoFault:
		r.dates.calendarNumbers = true
	case result.Number != times.SmallSeconds || r.dates.UnixOnly:
	case r.dates.calendarNumbers:
		result.Fault = times.StrayNumber
	default:
		r.dates.UnixOnly = true
		r.warn(r.name, fmt.Sprintf("times such as %q were read as seconds since 1970; set --time-format to unix if that is right, or else to their layout", d.time))
	}
}

// hold keeps a copy of a pipe's record until the order is known.
func (r *reader) hold(d datedRecord, fault times.Fault) error {
	if r.dates.held == nil {
		r.dates.heldFault = fault
	}
	d.Value, d.ID, d.time = bytes.Clone(d.Value), bytes.Clone(d.ID), bytes.Clone(d.time)
	r.dates.held = append(r.dates.held, d)
	r.dates.heldBytes += len(d.Value) + len(d.ID) + len(d.time) + heldOverheadBytes
	if r.dates.heldBytes > maxHeldBytes {
		return r.undecided(r.dates.held[0], r.dates.heldFault, fmt.Sprintf("the next %d MiB", maxHeldBytes>>20))
	}
	return nil
}

// finishTimes fails if the file has ended while records are still held.
func (r *reader) finishTimes() error {
	if r.dates.held == nil {
		return nil
	}
	return r.undecided(r.dates.held[0], r.dates.heldFault, "the input")
}

// undecided returns the error for an ambiguous date that nothing in the searched text settles.
func (r *reader) undecided(d datedRecord, fault times.Fault, searched string) error {
	r.line = d.line
	return fmt.Errorf("no date in %s shows the order of its parts, and %s", searched, fault.Explain(string(d.time)))
}

// errOrderFound ends a scout's reading.
var errOrderFound = errors.New("a date shows the order")

// readAhead reads the open file a second time, as far as the first date that
// shows the order. The record d is the ambiguous one that makes this necessary.
func (r *reader) readAhead(d datedRecord, fault times.Fault) error {
	// The scout has a Set of its own, so that it adds nothing to the progress or the warnings.
	set := &Set{options: r.options, parse: r.parse, times: r.times}
	set.options.Warn = nil
	scout := set.newReader(r.ctx, nil)
	scout.scouting = true
	switch err := scout.readFile(r.input); {
	case err == nil:
		return r.undecided(d, fault, "the file")
	case !errors.Is(err, errOrderFound):
		r.line = scout.line
		return err
	}
	r.setOrder(scout.found, r.times.Parse(scout.found.time, times.Convention{}))
	return nil
}

// scout ends the reading at the first date that shows the order.
func (r *reader) scout(d datedRecord, result times.Result) error {
	if result.Order == times.UnknownOrder || d.Defect != "" {
		return r.ctx.Err()
	}
	r.found = datedRecord{line: d.line, time: bytes.Clone(d.time)}
	return errOrderFound
}
