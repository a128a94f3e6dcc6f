package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"lintel/internal/kafka/batch"
	"lintel/internal/message"
)

const (
	incidentRow   = "%-19s  %-8s  %-8s  %-8s  %s\n"
	anomalyRow    = "%-19s  %-11s  %5s  %10s  %10s  %-36s  %s\n"
	predictionRow = "%-19s  %10s  %10s  %10s  %-11s  %s\n"
	letterRow     = "%-19s  %-12s  %-20s  %s\n"
)

// printer shows an output topic's records: a table on a terminal, and JSON lines elsewhere.
type printer struct {
	mu    sync.Mutex
	out   io.Writer
	kind  string
	table bool
}

func newPrinter(out io.Writer, kind string) *printer {
	return &printer{out: out, kind: kind, table: isTerminal(out)}
}

// heading is the table's first line, and nothing for JSON.
func (p *printer) heading() string {
	switch {
	case !p.table:
		return ""
	case p.kind == "incidents":
		return fmt.Sprintf(incidentRow, "TIME (UTC)", "ID", "STATUS", "SEVERITY", "INCIDENT")
	case p.kind == "anomalies":
		return fmt.Sprintf(anomalyRow, "TIME (UTC)", "TYPE", "SCORE", "VALUE", "EXPECTED", "SERIES", "REASON")
	case p.kind == "predictions":
		return fmt.Sprintf(predictionRow, "TIME (UTC)", "VALUE", "MEAN", "STDDEV", "FLAG", "SERIES")
	}
	return fmt.Sprintf(letterRow, "TIME (UTC)", "REASON", "SOURCE", "DETAIL")
}

func (p *printer) print(records []batch.Record) error {
	var text bytes.Buffer
	for i := range records {
		switch r := &records[i]; {
		case r.Err != nil:
			return r.Err
		case p.kind == "dead-letter":
			if err := p.deadLetter(&text, r); err != nil {
				return err
			}
		default:
			p.line(&text, r.Value)
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	_, err := text.WriteTo(p.out)
	return err
}

// line formats one message.
func (p *printer) line(text *bytes.Buffer, value []byte) {
	if p.table {
		p.row(text, value)
		return
	}
	text.Write(value)
	text.WriteByte('\n')
}

func (p *printer) row(text io.Writer, value []byte) {
	var i message.Incident
	var a message.Anomaly
	var f message.Prediction
	switch {
	case p.kind == "incidents" && json.Unmarshal(value, &i) == nil && i.ID != "":
		writeIncident(text, &i)
	case p.kind == "anomalies" && json.Unmarshal(value, &a) == nil:
		fmt.Fprintf(text, anomalyRow, a.Time.Format(time.DateTime), printable(a.Type), strconv.FormatFloat(a.Score, 'f', 2, 64),
			brief(a.Value), brief(a.Expected), printable(a.Series), printable(a.Reason))
	case p.kind == "predictions" && json.Unmarshal(value, &f) == nil:
		flag := ""
		if f.Changepoint {
			flag = "changepoint"
		} else if f.Outlier {
			flag = "outlier"
		}
		fmt.Fprintf(text, predictionRow, f.Time.Format(time.DateTime), brief(f.Value), brief(f.Mean), brief(f.Stddev), flag, printable(f.Series))
	default:
		fmt.Fprintln(text, printable(string(value)))
	}
}

// writeIncident shows enough of the id to tell which rows belong together.
func writeIncident(text io.Writer, i *message.Incident) {
	status, what := "updated", i.Title
	switch {
	case i.Status == message.StatusResolved:
		status = i.Status
		what += fmt.Sprintf(" (%s after %s)", strings.ReplaceAll(i.Resolution, "_", " "), briefDuration(i.Ended.Sub(i.Started)))
	case i.Revision == 1:
		status = "opened"
	}
	fmt.Fprintf(text, incidentRow, i.Time.Format(time.DateTime), printable(fmt.Sprintf("%.8s", i.ID)), status, i.Severity, printable(what))
}

// briefDuration is 45s, 12m or 2h5m.
func briefDuration(d time.Duration) string {
	if d < time.Minute {
		return d.Round(time.Second).String()
	}
	return strings.Replace(strings.TrimSuffix(d.Truncate(time.Minute).String(), "0s"), "h0m", "h", 1)
}

func brief(v float64) string { return strconv.FormatFloat(v, 'g', 5, 64) }

// deadLetter shows the headers with the key and value. Bytes that are not text go in base64.
func (p *printer) deadLetter(text io.Writer, r *batch.Record) error {
	headers, fields := map[string]string{}, map[string]any{}
	for _, h := range r.Headers() {
		headers[h.Name], fields[h.Name] = h.Value, h.Value
	}
	delete(fields, message.HeaderGroup) // scripts read these lines, so their fields stay as they were
	if p.table {
		source := headers[message.HeaderTopic] + "/" + headers[message.HeaderPartition] + "@" + headers[message.HeaderOffset]
		fmt.Fprintf(text, letterRow, time.UnixMilli(r.Time).UTC().Format(time.DateTime),
			printable(headers[message.HeaderReason]), printable(source), printable(headers[message.HeaderDetail]))
		return nil
	}
	for _, name := range []string{message.HeaderPartition, message.HeaderOffset, message.HeaderTruncated} {
		if n, err := strconv.ParseInt(headers[name], 10, 64); err == nil {
			fields[name] = n
		}
	}
	for name, content := range map[string][]byte{"key": r.Key, "value": r.Value} {
		switch {
		case content == nil:
			fields[name] = nil
		case utf8.Valid(content):
			fields[name] = string(content)
		default:
			fields[name+"_base64"] = content
		}
	}
	return json.NewEncoder(text).Encode(fields)
}
