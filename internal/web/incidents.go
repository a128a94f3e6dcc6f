package web

import (
	"context"
	"net/http"
	"slices"

	"github.com/segmentio/kafka-go"

	"lintel/internal/kafka/client"
	"lintel/internal/message"
	"lintel/internal/web/board"
	"lintel/internal/web/recent"
)

type incidentsPage struct {
	Incidents []board.Incident `json:"incidents"`
	Total     int              `json:"total"`
	Truncated bool             `json:"truncated"`
	Next      string           `json:"next,omitempty"`
}

func (a *api) listIncidents(ctx context.Context, q *query) (any, error) {
	id, m, from := q.identity(), q.matcher(), q.time("from")
	status := q.choice("status", "", message.StatusOpen, message.StatusResolved)
	least := read(q, "severity", message.Info, "info, warning or critical", func(text string) (s message.Severity, ok bool) {
		ok = s.UnmarshalText([]byte(text)) == nil
		return s, ok
	})
	byTime := q.choice("sort", "severity", "time") == "time"
	limit, after := q.count("limit", 100, 1000), readCursor[*board.Rank](q, "cursor", nil)
	if err := q.done(); err != nil {
		return nil, err
	}
	kept, err := a.readIncidents(ctx)
	if err != nil {
		return nil, err
	}

	var found []*message.Incident
	for _, history := range kept.Items {
		i := history.Latest()
		over := i.Status == message.StatusResolved && i.Ended.Before(from)
		if !over && (status == "" || i.Status == status) && i.Severity >= least && (id == "" || lists(i, id)) && m.matchesIncident(i) {
			found = append(found, i)
		}
	}
	page := incidentsPage{Incidents: []board.Incident{}, Total: len(found), Truncated: kept.Truncated}
	found, page.Next = pageOf(found, after, limit, func(i *message.Incident) board.Rank {
		r := board.RankOf(i)
		if byTime {
			r.Weight = 0
		}
		return r
	})
	for _, i := range found {
		page.Incidents = append(page.Incidents, board.Show(i))
	}
	return page, nil
}

func lists(i *message.Incident, series string) bool {
	return slices.ContainsFunc(i.Series, func(s message.IncidentSeries) bool { return s.Series == series })
}

// matchesIncident looks in the title together with each listed series, whose identity has the common labels.
func (m *matcher) matchesIncident(i *message.Incident) bool {
	return m.matches(i.Title) || slices.ContainsFunc(i.Series, func(s message.IncidentSeries) bool { return m.matches(i.Title + " " + s.Series) })
}

type oneIncident struct {
	Incident  board.Incident `json:"incident"`
	Revisions board.History  `json:"revisions"`
}

func (a *api) incident(ctx context.Context, q *query) (any, error) {
	if err := q.done(); err != nil {
		return nil, err
	}
	kept, err := a.readIncidents(ctx)
	if err != nil {
		return nil, err
	}
	for _, history := range kept.Items {
		if history.Latest().ID == q.id {
			return oneIncident{board.Show(history.Latest()), history}, nil
		}
	}
	if kept.Truncated {
		return nil, problemf(http.StatusNotFound, "unknown_incident", "incident %.100q is not among those kept in memory; `processor tail incidents` reads them all", q.id)
	}
	return nil, problemf(http.StatusNotFound, "unknown_incident", "topic %q has no incident %.100q; it may be older than the topic's retention", a.Topics.Incidents, q.id)
}

func (a *api) readIncidents(ctx context.Context) (kept recent.Snapshot[board.History], err error) {
	topic := a.Topics.Incidents
	if topic == "" {
		return kept, problemf(http.StatusConflict, "incidents_off", "incidents are turned off; LINTEL_INCIDENTS_TOPIC names no topic for them")
	}
	if off := a.Member.NoIncidents(); off != nil {
		return kept, problemf(http.StatusConflict, "incidents_off", "%v", off)
	}
	switch kept, err = a.incidents.Read(ctx); {
	case err == nil:
		return kept, nil
	case client.Is(err, kafka.UnknownTopicOrPartition):
		return kept, problemf(http.StatusConflict, "incidents_off", "topic %q does not exist; if the service may not create it, its log says how to turn incidents on", topic)
	case client.Is(err, kafka.TopicAuthorizationFailed):
		return kept, problemf(http.StatusServiceUnavailable, "not_authorized",
			"the service may not read topic %q; allow its Kafka user Read, Write and DescribeConfigs on that and on %q, and restart it. Anomalies are reported without them", topic, a.Topics.Episodes)
	}
	return kept, unreadable(topic, err)
}
