package files

import (
	"errors"
	"fmt"
	"time"
)

const (
	// Twelve days of many series may pass before a date settles the order of day and month.
	maxDateLookAhead = 64 << 20
	// A number that settles the decimal mark comes soon or never.
	maxDecimalLookAhead = 1 << 20
)

// isDoubt reports whether err is about text that can be read in two ways.
func isDoubt(err error) bool { return errors.Is(err, errDateOrder) || errors.Is(err, errDecimal) }

// record adds the next record to b. If that can be read in two ways, it looks for a
// later one that shows which is right.
func (r *Reader) record(b *Batch) error {
	r.lines.beginRecord()
	start, samples, problems := r.lines.here(), len(b.Samples), len(b.Problems)
	for {
		err := r.source.next(b)
		if err == nil || !isDoubt(err) {
			return err
		}
		b.Samples, b.Lines, b.Problems = b.Samples[:samples], b.Lines[:samples], b.Problems[:problems]
		line := r.lines.number
		r.lines.rewind(start)
		if !r.settle(err) {
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
}

func (r *Reader) settle(doubt error) bool {
	if errors.Is(doubt, errDateOrder) {
		const patience = 5 * time.Second
		r.preview(patience, maxDateLookAhead, func(*Batch, error) bool { return r.times.order == "" }, r.source.next)
		return r.times.order != ""
	}
	n := &r.numbers
	if n.doubtful == '.' && r.delimiter == ',' {
		n.decimal = '.'
		return true
	}
	r.preview(longPause, maxDecimalLookAhead, func(*Batch, error) bool { return n.decimal == 0 }, r.source.next)
	// Semicolons are used where the comma is taken. A column whose numbers all have three
	// digits after a point was printed so; among whole numbers it may mark thousands.
	if n.decimal == 0 && (n.doubtful == ',' && r.delimiter == ';' || n.doubtful == '.' && n.threeDecimals) {
		n.decimal = n.doubtful
		r.note(`taking "%c" for the decimal mark, not for a thousands mark; --decimal settles it`, n.decimal)
	}
	return n.decimal != 0
}
