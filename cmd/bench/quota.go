package main

import (
	"fmt"
	"net/http"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/client"
)

// quota has the service work off a backlog on a cluster that lets it write 1 MiB a second.
func (b *bench) quota() error {
	const quota, partitions = 1 << 20, 12
	// A broker allows a first burst of some ten seconds' worth, which must not count.
	lead, length := time.Duration(b.size(30))*time.Second, time.Duration(b.size(90))*time.Second
	in, err := b.newInput(1000, partitions)
	if err != nil {
		return err
	}
	defer in.drop()
	if err := in.sendUpTo(840_000); err != nil {
		return err
	}
	if err := b.kafka.SetQuota("producer_byte_rate", quota); err != nil {
		return err
	}
	defer func() { _ = b.kafka.SetQuota("producer_byte_rate", 0) }() // later parts would show a failure
	p, err := in.start(in.name)
	if err != nil {
		return err
	}
	defer p.Kill()
	if _, err := p.await(func(m metrics) bool { return m.predicted() > 0 }); err != nil {
		return err
	}
	reader, err := b.kafka.NewReader(p.group + ".predictions")
	if err != nil {
		return err
	}
	defer reader.Close()

	from := time.Now().Add(lead)
	to, unhealthy := from.Add(length), make(chan int, 1)
	go func() { unhealthy <- p.failedProbes(to) }()
	bytes, points := 0, 0
	err = reader.ReadUntil(func() bool { return time.Now().After(from) }, func(*kgo.Record) {})
	if err == nil {
		err = reader.ReadUntil(func() bool { return time.Now().After(to) }, func(r *kgo.Record) { bytes, points = bytes+len(r.Key)+len(r.Value), points+1 })
	}
	if err != nil {
		return err
	}
	share := float64(bytes) / length.Seconds() / quota
	b.report(fmt.Sprintf("%d predictions committed in %s", points, length), "%.2f of the quota %s", share, atLeast(share, 0.6))
	failed := <-unhealthy
	b.report("failures of /healthz, asked every second", "%d %s", failed, atMost(float64(failed), 0))
	return nil
}

func (p *process) failedProbes(until time.Time) (failed int) {
	for time.Now().Before(until) && client.Sleep(p.input.ctx, time.Second) == nil {
		response, err := scraper.Get("http://" + p.addr + "/healthz")
		if err == nil {
			response.Body.Close()
		}
		if err != nil || response.StatusCode != http.StatusOK {
			failed++
		}
	}
	return failed
}
