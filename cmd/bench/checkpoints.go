package main

import (
	"fmt"
	"time"
)

// checkpoints weighs the checkpoint topic against the input, for series with a point a minute. Time runs 1,200 times
// as fast, so the default interval of 5m..6h is scaled too. The series are old enough to have all of their state.
func (b *bench) checkpoints() error {
	const speed, series = 1200, 600
	in, err := b.newInput(series, usualPartitions)
	if err != nil {
		return err
	}
	defer in.drop()
	if err := in.sendUpTo(series * b.size(16*pointsADay)); err != nil {
		return err
	}
	p, err := in.start(in.name, fmt.Sprintf("LINTEL_CHECKPOINT_INTERVAL=%s..%s", 5*time.Minute/speed, 6*time.Hour/speed))
	if err != nil {
		return err
	}
	defer p.Kill()
	var read, saved [2]int64
	for i := range 2 {
		if i > 0 {
			err = in.follow(schedule{began: time.Now(), first: in.sent, rate: series * speed / interval.Seconds()}, time.Duration(b.size(24*60))*time.Minute/speed)
		}
		if err == nil {
			_, err = p.caughtUp()
		}
		if err == nil {
			read[i], err = b.kafka.bytesOf(b.ctx, in.name)
		}
		if err == nil {
			saved[i], err = b.kafka.bytesOf(b.ctx, p.group+".checkpoints")
		}
		if err != nil {
			return err
		}
	}
	ratio := float64(saved[1]-saved[0]) / float64(read[1]-read[0])
	b.report("checkpoint bytes for an input byte", "%.2f %s", ratio, atMost(ratio, 1))
	return nil
}
