package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/segmentio/kafka-go/compress"

	"lintel/internal/producer"
)

// compressed has the service read a backlog in which one fetch holds a million points.
func (b *bench) compressed() error {
	const hosts, fields = 10, 200
	in, err := b.newInput(hosts*fields, 1)
	if err != nil {
		return err
	}
	defer in.drop()
	sender := producer.New(b.kafka.client, "", compress.Zstd)
	if err := sender.Begin(b.ctx); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range b.size(10_000) {
		for host := range hosts {
			line := fmt.Appendf(nil, "wide,host=web-%03d,region=eu-west ", host)
			for field := range fields {
				line = fmt.Appendf(line, "field_%d=%d,", field, field+random.IntN(16)/15)
			}
			in.outbox.Add(&in.topic, nil, fmt.Appendf(line[:len(line)-1], " %d", timeOf(round).UnixNano()))
		}
		if in.sent += hosts * fields; round%100 == 99 {
			if err := sender.Send(b.ctx, &in.outbox); err != nil {
				return err
			}
		}
	}
	p, err := in.start(in.name)
	if err != nil {
		return err
	}
	defer p.Kill()
	m, err := p.caughtUp()
	if err != nil {
		return err
	}
	peak, err := p.peakResident()
	if err != nil {
		return err
	}
	stored, err := b.kafka.bytesOf(b.ctx, in.name)
	b.report(fmt.Sprintf("%d points in %.1f MB of zstd", in.sent, float64(stored)/1e6), "%.0f transactions, a peak of %.0f MiB %s",
		m["lintel_commits_total"], peak/(1<<20), atMost(peak/(1<<20), 300))
	return err
}
