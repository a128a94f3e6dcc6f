package notify

import (
	"cmp"
	"maps"
	"slices"

	"lintel/internal/message"
)

// mostOpen bounds a ledger. Past it, the oldest incident is forgotten.
const mostOpen = 10_000

// ledger is the open incidents of one partition that are severe enough to send, as one receiver knows them.
// It has no I/O and no clock.
type ledger struct {
	least message.Severity
	told  int64 // see mark
	open  map[string]*entry

	skipped, forgotten int // since the caller last cleared them
}

type entry struct {
	notice
	offset int64 // of its first message that was severe enough
}

func newLedger(least message.Severity, told int64) *ledger {
	return &ledger{least: least, told: told, open: map[string]*entry{}}
}

// take notes a message, and returns the notice for it if the incident has been announced.
func (l *ledger) take(offset int64, m *message.Incident) (n notice, send bool) {
	e := l.open[m.ID]
	news := e == nil
	if news {
		if m.Severity < l.least {
			return notice{}, false
		}
		l.makeRoom()
		e = &entry{offset: offset, notice: notice{first: level{m.Severity, m.Common}}}
		l.open[m.ID] = e
	}
	e.Incident, e.news, send = *m, news, e.offset < l.told
	if e.resolved() {
		delete(l.open, m.ID)
		if !send {
			l.skipped++
		}
	}
	return e.notice, send
}

func (l *ledger) makeRoom() {
	if len(l.open) < mostOpen {
		return
	}
	oldest := slices.MinFunc(slices.Collect(maps.Values(l.open)), byOffset)
	delete(l.open, oldest.ID)
	l.forgotten++
}

// announce marks every incident before an offset as announced, and returns those that were held back until now.
func (l *ledger) announce(before int64) []notice {
	held := l.list(func(e *entry) bool { return e.offset >= l.told })
	for i := range held {
		held[i].news = true
	}
	l.told = max(l.told, before)
	return held
}

// announced lists the open incidents that the receiver has been told of.
func (l *ledger) announced() []notice {
	return l.list(func(e *entry) bool { return e.offset < l.told })
}

func (l *ledger) list(wanted func(*entry) bool) (notices []notice) {
	var entries []*entry
	for _, e := range l.open {
		if wanted(e) {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, byOffset)
	for _, e := range entries {
		notices = append(notices, e.notice)
	}
	return notices
}

// held counts the open incidents that have not been announced.
func (l *ledger) held() (n int) {
	for _, e := range l.open {
		if e.offset >= l.told {
			n++
		}
	}
	return n
}

// from returns the offset from which a new owner must read to find every open incident. Next is how far the ledger has read.
func (l *ledger) from(next int64) int64 {
	for _, e := range l.open {
		next = min(next, e.offset)
	}
	return next
}

func byOffset(a, b *entry) int { return cmp.Compare(a.offset, b.offset) }
