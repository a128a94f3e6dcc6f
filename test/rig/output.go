package rig

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"time"
)

// Output is what the processor should commit: the results of each stream in order.
type Output map[Stream][]Result

// Stream is the results of one kind for one series.
type Stream struct {
	Kind   string // predictions or anomalies
	Series string
}

// Result is one prediction or event.
type Result struct {
	Step int
	JSON string
}

// Replay returns what `processor replay` makes of the spans, under the pipeline's settings.
func (p *Pipeline) Replay(spans ...Span) Output {
	p.t.Helper()
	output := Output{}
	for _, kind := range []string{"predictions", "anomalies"} {
		Must(p.t, p.replay(output, kind, spans))
	}
	return output
}

func (p *Pipeline) replay(output Output, kind string, spans []Span) error {
	cmd := command(Binary(p.t), p.Settings, "replay", "--output", kind, "-")
	var log bytes.Buffer
	cmd.Stderr = &log
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() {
		defer stdin.Close()
		// A failed write means that replay has ended, and Wait tells why.
		w := bufio.NewWriterSize(stdin, 1<<16)
		for _, span := range spans {
			for step := span.From; step < span.To; step++ {
				for series := range p.Series {
					if !p.paused(series, step) {
						_, _ = w.Write(append(message(series, step), '\n'))
					}
				}
			}
		}
		w.Flush()
	}()
	readErr := output.read(kind, stdout)
	stdout.Close()
	if err := cmd.Wait(); err != nil && readErr == nil {
		return fmt.Errorf("processor replay: %w\n%s", err, &log)
	}
	return readErr
}

func (o Output) read(kind string, r io.Reader) error {
	lines := bufio.NewScanner(r)
	for lines.Scan() {
		var fields struct {
			Series string
			TS     time.Time
		}
		if err := json.Unmarshal(lines.Bytes(), &fields); err != nil {
			return fmt.Errorf("processor replay printed %q: %w", lines.Text(), err)
		}
		stream := Stream{kind, fields.Series}
		o[stream] = append(o[stream], Result{int(fields.TS.Sub(firstStep) / time.Minute), lines.Text()})
	}
	return lines.Err()
}

// Where returns the results that keep accepts.
func (o Output) Where(keep func(series string, step int) bool) Output {
	kept := Output{}
	for stream, results := range o {
		for _, result := range results {
			if keep(stream.Series, result.Step) {
				kept[stream] = append(kept[stream], result)
			}
		}
	}
	return kept
}

// During returns the results of a span's points.
func (o Output) During(span Span) Output {
	return o.Where(func(_ string, step int) bool { return span.Has(step) })
}

// Then appends later results and returns o.
func (o Output) Then(later Output) Output {
	for stream, results := range later {
		o[stream] = append(o[stream], results...)
	}
	return o
}

// Count returns the number of results of a kind.
func (o Output) Count(kind string) int {
	n := 0
	for stream, results := range o {
		if stream.Kind == kind {
			n += len(results)
		}
	}
	return n
}
