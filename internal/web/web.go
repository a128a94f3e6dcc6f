// Package web serves the live page and the read-only JSON API behind it. docs/reference/api.md is the contract.
package web

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"lintel/internal/consumer"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/stage/detect"
	"lintel/internal/web/assets"
	"lintel/internal/web/peers"
	"lintel/internal/web/recent"
	"lintel/internal/web/turns"
)

// patience bounds a request's wait for Kafka, well inside the server's write timeout.
const patience = 10 * time.Second

var (
	//go:embed page/api.js
	apiScript string
	//go:embed page/overview.js
	overviewScript string
	//go:embed page/letters.js
	lettersScript string
	//go:embed page/series.js
	seriesScript string
	//go:embed page/incident.js
	incidentScript string
	//go:embed page/page.js
	pageScript string
)

// Member is this process's place in its consumer group.
type Member interface {
	Ready() error
	Statuses() []consumer.Status
	Partitions() int // of the whole group; 0 while unknown
	NoIncidents() error
	Self() consumer.Contact
	Peers() []consumer.Peer
}

// Options is what the page and the API show.
type Options struct {
	Group, Model, Alerts string
	Topics               topics.Spec

	Cluster *client.Cluster
	Engine  *detect.Engine
	Member  Member
	Log     zerolog.Logger
}

type api struct {
	Options
	points    *recent.Points
	events    *recent.Events
	incidents *recent.Incidents
	letters   *recent.Letters
	searches  turns.Turns
	peers     *peers.Client

	usedInputs sync.Map // the names of the input topics that are known to have had a record
}

// New returns the handler of the page and of all under /api/.
func New(o Options) (http.Handler, error) {
	page, err := assets.Document{Title: "Lintel", Script: apiScript + overviewScript + lettersScript + seriesScript + incidentScript + pageScript, Live: true}.Render()
	if err != nil {
		return nil, err
	}
	own := func(name, setting string) recent.Topic {
		return recent.Topic{Cluster: o.Cluster, Name: name, Group: o.Group, Shared: func(other string) {
			o.Log.Warn().Msgf("group %q writes to topic %q too. The page and the API leave its messages out, but other subscribers get both; give each group its own %s", other, name, setting)
		}}
	}
	sources := append([]string{o.Topics.Rekeyed, o.Topics.Predictions, o.Topics.Anomalies}, o.Topics.Inputs...)
	a := &api{
		Options:   o,
		points:    recent.NewPoints(own(o.Topics.Predictions, "LINTEL_PREDICTIONS_TOPIC")),
		events:    recent.NewEvents(own(o.Topics.Anomalies, "LINTEL_ANOMALIES_TOPIC")),
		incidents: recent.NewIncidents(own(o.Topics.Incidents, "LINTEL_INCIDENTS_TOPIC")),
		letters:   recent.NewLetters(own(o.Topics.DeadLetter, "LINTEL_DEAD_LETTER_TOPIC"), sources),
		searches:  make(turns.Turns, searchesAtOnce),
		peers:     peers.New(),
	}

	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(page) // it fails only if the client has gone
	})
	routes.Handle("/api/v1/status", endpoint(a.status))
	routes.Handle("/api/v1/series", endpoint(a.search))
	routes.Handle("/api/v1/series/state", endpoint(a.state))
	routes.Handle("/api/v1/series/points", endpoint(a.recentPoints))
	routes.Handle("/api/v1/series/forecast", endpoint(a.forecast))
	routes.Handle("/api/v1/anomalies", endpoint(a.anomalies))
	routes.Handle("/api/v1/dead-letters", endpoint(a.deadLetters))
	routes.Handle("/api/v1/incidents", endpoint(a.listIncidents))
	routes.Handle("/api/v1/incidents/{id}", endpoint(a.incident))
	routes.Handle("/api/", endpoint(func(context.Context, *query) (any, error) {
		return nil, problemf(http.StatusNotFound, "unknown_route",
			"no such route; under /api/v1/ there are incidents, incidents/ID, status, series, series/state, series/points, series/forecast, anomalies and dead-letters")
	}))
	return a.signed(routes), nil
}

// endpoint answers with a value that becomes JSON, or with a *problem.
type endpoint func(context.Context, *query) (any, error)

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Allow", "GET, HEAD")
	body, err := e.answer(r)
	if err != nil {
		p := problemf(http.StatusInternalServerError, "internal", "%v", err)
		errors.As(err, &p)
		w.WriteHeader(p.status)
		body, _ = json.Marshal(map[string]*problem{"error": p}) // these types always encode
	}
	_, _ = w.Write(append(body, '\n')) // it fails only if the client has gone
}

func (e endpoint) answer(r *http.Request) ([]byte, error) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return nil, problemf(http.StatusMethodNotAllowed, "read_only", "the API is read-only: use GET, not %s", r.Method)
	}
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	value, err := e(ctx, parseQuery(r))
	if err != nil {
		return nil, err
	}
	return json.Marshal(value)
}

// problem is an error as a client gets it.
type problem struct {
	status  int
	Code    string    `json:"code"`
	Message string    `json:"message"`
	Missing []unheard `json:"missing,omitempty"` // the members that may have a series
}

func (p *problem) Error() string { return p.Message }

func problemf(status int, code, format string, args ...any) *problem {
	return &problem{status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}

// unreadable explains a failure to read an output topic.
func unreadable(topic string, err error) *problem {
	const status = http.StatusServiceUnavailable
	switch {
	case errors.Is(err, turns.ErrBusy):
		return problemf(status, "busy", "%v", err)
	case errors.Is(err, recent.ErrBehind):
		return problemf(status, "busy", "topic %q is long: %v", topic, err)
	case client.Is(err, kafka.TopicAuthorizationFailed):
		return problemf(status, "not_authorized", "the service may not read topic %q; give its Kafka user a Read ACL on it. Detection does not need one", topic)
	case errors.Is(err, context.DeadlineExceeded):
		return problemf(status, "kafka_unavailable", "cannot read topic %q: no answer from Kafka in %s", topic, patience)
	}
	return problemf(status, "kafka_unavailable", "cannot read topic %q: %v", topic, err)
}
