package decode

import (
	"bytes"
	"cmp"
	"slices"

	"lintel/internal/metric"
)

// MaxAnswerSamples replaces MaxSamples for the answer of a query API, if Decoder.LongAnswers is set.
const MaxAnswerSamples = 1_000_000

// answer reads the object in hand if it is what Prometheus or CloudWatch answers to a query.
func (d *Decoder) answer() bool {
	first, most := len(d.samples), d.mostSamples
	if d.LongAnswers {
		d.mostSamples = MaxAnswerSamples
	}
	data, form := d.own("data"), prometheusAnswer
	switch {
	case d.own("errorType").kind == str && string(d.own("status").text) == "error":
		d.refuse(ReasonUndecodable, "this is Prometheus' answer to a query that failed: %s", excerpt(d.own("error").text))
	case member(data, "resultType").kind == str:
		d.prometheusResults(data)
	case d.own("resultType").kind == str:
		d.prometheusResults(d.whole)
	case d.own("metric").kind == object && (d.own("values").kind == array || d.own("value").kind == array):
		d.prometheusSeries(d.whole)
	case d.own("MetricDataResults").kind == array:
		form = cloudWatchAnswer
		d.cloudWatchResults(d.own("MetricDataResults"))
	case d.own("Datapoints").kind == array && d.own("Label").kind == str:
		form = cloudWatchAnswer
		d.cloudWatchStatistics(d.own("Label").text, d.own("Datapoints"))
	default:
		d.mostSamples = most
		return false
	}
	if d.form = form; len(d.samples) > first { // an answer goes series by series, and CloudWatch's newest first
		slices.SortStableFunc(d.samples[first:], func(a, b metric.Sample) int { return cmp.Compare(a.Time, b.Time) })
	}
	return true
}

func (d *Decoder) prometheusResults(data token) {
	if kind := member(data, "resultType").text; string(kind) != "matrix" && string(kind) != "vector" {
		d.refuse(ReasonUndecodable, "Prometheus' answer is a %s, which has no series", excerpt(kind))
		return
	}
	// Each sample has a bracket. Growing step by step would take several times the memory.
	d.samples = slices.Grow(d.samples, min(bytes.Count(data.text, []byte("[")), d.mostSamples))
	for _, series := range children(member(data, "result")) {
		d.prometheusSeries(series)
	}
}

// prometheusSeries also reads VictoriaMetrics' export, which has its times in an array of their own.
func (d *Decoder) prometheusSeries(series token) {
	d.identity.Reset()
	for name, value := range children(member(series, "metric")) {
		d.addLabel(name, value.text)
	}
	var name []byte
	if len(d.identity.Name()) == 0 { // a function such as rate drops it
		name = d.key
	}
	values, add := member(series, "values"), d.seriesNamed(name, metric.Unmarked)
	addPair := func(pair token) {
		s := scanner{data: pair.text}
		if both := s.elements(2); len(both) == 2 {
			add(both[0], both[1])
		} else {
			d.refuse(ReasonUndecodable, "%s is not a pair of a time and a value", excerpt(pair.text))
		}
	}
	switch times := member(series, "timestamps"); {
	case times.kind == array:
		d.zip(times, values, add)
	case values.kind == array:
		for _, pair := range children(values) {
			addPair(pair)
		}
	case member(series, "value").kind == array:
		addPair(member(series, "value"))
	default:
		d.refuse(ReasonUndecodable, `a series of Prometheus' answer has no "values"; native histograms are not read`)
	}
}

func (d *Decoder) cloudWatchResults(results token) {
	firstID := map[string]string{} // of each label; empty once a second query has it
	for _, result := range children(results) {
		label, id := string(member(result, "Label").text), string(member(result, "Id").text)
		if other, ok := firstID[label]; ok && other != id {
			id = ""
		}
		if len(firstID) < MaxSamples {
			firstID[label] = id
		}
	}
	for _, result := range children(results) {
		name, id := member(result, "Label").text, member(result, "Id").text
		if d.identity.Reset(); len(name) == 0 {
			name = id
		} else if firstID[string(name)] == "" {
			d.addLabel([]byte("id"), id)
		}
		d.zip(member(result, "Timestamps"), member(result, "Values"), d.seriesNamed(name, metric.Gauge))
	}
}

func (d *Decoder) cloudWatchStatistics(label []byte, points token) {
	d.identity.Reset()
	for _, point := range children(points) {
		when := member(point, "Timestamp")
		for statistic, value := range children(point) {
			if value.kind == number && string(statistic) != "Timestamp" {
				d.seriesNamed(d.join(label, statistic), metric.Gauge)(when, value)
			}
			for percentile, value := range children(value) {
				d.seriesNamed(d.join(label, percentile), metric.Gauge)(when, value)
			}
		}
	}
}

// zip passes on the elements of two arrays in pairs.
func (d *Decoder) zip(times, values token, add func(time, value token)) {
	count := func(list token) (n int) {
		for range children(list) {
			n++
		}
		return n
	}
	if times.kind != array || values.kind != array || count(times) != count(values) {
		d.refuse(ReasonUndecodable, "a series has %d times and %d values", count(times), count(values))
		return
	}
	s := scanner{data: values.text}
	s.enter('[')
	for _, when := range children(times) {
		add(when, s.value())
		s.next(']')
	}
}

// seriesNamed returns a function that emits samples with the labels in hand.
func (d *Decoder) seriesNamed(name []byte, kind metric.Kind) func(time, value token) {
	var series []byte
	return func(when, text token) {
		if d.abandoned {
			return
		}
		if value, ok := numberOf(text); !ok {
			d.refuse(ReasonUndecodable, "the value %s is not a number", excerpt(text.text))
		} else if t, ok := d.timeOf(when.text); ok {
			series = d.emitAgain(series, name, t, value, kind)
		}
	}
}
