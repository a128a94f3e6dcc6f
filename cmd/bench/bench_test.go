package main

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/input/decode"
)

func TestEveryRoundHasEveryHostOnce(t *testing.T) {
	f := fleet{series: 1000}
	for point := range f.series * (len(strides) + 1) {
		if host, round := f.locate(point); host >= f.series || f.pointOf(host, round) != point {
			t.Fatalf("point %d is host %d in round %d, which is point %d", point, host, round, f.pointOf(host, round))
		}
	}
}

func TestMessagesDecodeToTheFleetsPoints(t *testing.T) {
	decoder, err := decode.New("auto")
	if err != nil {
		t.Fatal(err)
	}
	f := fleet{series: 10}
	for point := range 100 {
		host, round := f.locate(point)
		samples, err := decoder.Append(nil, nil, f.appendMessage(nil, host, round), 0)
		if err != nil {
			t.Fatal(err)
		}
		if s := samples[0]; !bytes.Equal(s.Series, appendIdentity(nil, host)) || s.Time != timeOf(round).UnixNano() || s.Value != valueOf(host, round) {
			t.Fatalf("point %d decodes to %+v", point, s)
		}
	}
}

func TestDelayCountsFromWhenThePointWasDue(t *testing.T) {
	f := fleet{series: 100}
	plan := schedule{began: time.Unix(1000, 0), first: 500, rate: 100}
	eventOf := func(point int) []byte {
		host, round := f.locate(point)
		return fmt.Appendf(nil, `{"labels":{"host":"%s"},"ts":"%s"}`, appendHost(nil, host), f.appendTime(nil, round))
	}
	at := plan.began.Add(3 * time.Second)
	delays, err := f.delays(plan, []arrival{{at, eventOf(499)}, {at, eventOf(500)}, {at, eventOf(750)}})
	if want := []float64{3000, 500}; err != nil || !slices.Equal(delays, want) {
		t.Errorf("got %v, %v; want %v", delays, err, want)
	}
}

func TestWrongUseIsNamed(t *testing.T) {
	for args, want := range map[string]string{"speed": `no part "speed"`, "--data= peers": "Numenta"} {
		if err := run(t.Context(), strings.Fields(args), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q in it", args, err, want)
		}
	}
}
