package notify

import (
	"context"
	"net/url"
	"time"

	"lintel/internal/message"
)

// The kinds of notice that are about Lintel itself. They have an incident's form, so that receivers need only one handler.
const (
	kindNoInput = "no_input"
	kindTest    = "test"
)

// notice is one message for a receiver.
type notice struct {
	message.Incident
	kind  string // empty for an incident
	first level  // the incident when it became severe enough to send
	news  bool   // the receiver has not yet heard of it
}

// level is the part of an incident that becomes an alert's labels.
type level struct {
	severity message.Severity
	common   map[string]string
}

func (n *notice) resolved() bool { return n.Status == message.StatusResolved }

// link is where people can look at it, or empty.
func (n *notice) link(externalURL string) string {
	switch {
	case externalURL == "":
		return ""
	case n.kind != "":
		return externalURL + "/"
	}
	return externalURL + "/#incident=" + url.QueryEscape(n.ID)
}

// ownNotice opens a notice that is about the service itself.
func ownNotice(kind, group, title string, severity message.Severity, started, now time.Time) notice {
	common := map[string]string{"group": group}
	return notice{kind: kind, first: level{severity, common}, news: true, Incident: message.Incident{
		ID: kind + "-" + started.UTC().Format("20060102T150405.000Z"), Revision: 1, Status: message.StatusOpen, Severity: severity, Score: 1,
		Time: now.UTC(), Started: started.UTC(), Title: title, Common: common, Series: []message.IncidentSeries{},
	}}
}

// endedAt is the resolution of an ownNotice.
func (n notice) endedAt(at time.Time) notice {
	n.Revision, n.Status, n.Resolution, n.Time, n.Ended, n.news = 2, message.StatusResolved, message.Recovered, at.UTC(), at.UTC(), false
	return n
}

// sender speaks a receiver's protocol. Those of its methods that can fail do so only when ctx has ended.
type sender interface {
	// atOnce is how many messages to handle before the position is stored, and so the most that a takeover repeats.
	atOnce() int
	// send returns when the receiver has taken the notices, or has refused them for good.
	send(ctx context.Context, notices []notice) error
	// remind repeats what is still open, if the protocol wants that and it is time to.
	remind(ctx context.Context, open func() []notice) error
	// test makes one attempt to send a notice that ends by itself, and returns any failure.
	test(ctx context.Context, n notice) error
}

// Result is the outcome of a test for one receiver.
type Result struct {
	Receiver string
	Err      error
}

// Test sends every receiver a test alert.
func (n *Notifier) Test(ctx context.Context) []Result {
	now := time.Now()
	alert := ownNotice(kindTest, n.options.Group, "A test of Lintel's notifications; nothing is wrong", n.options.Severity, now, now)
	var results []Result
	for _, e := range n.endpoints {
		results = append(results, Result{e.name, n.newSender(e).test(ctx, alert)})
	}
	return results
}
