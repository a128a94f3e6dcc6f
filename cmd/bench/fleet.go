package main

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"time"
)

const (
	interval    = time.Minute
	pointsADay  = int(24 * time.Hour / interval)
	spikeRarity = 2000
)

var epoch = time.Date(2025, time.January, 6, 0, 0, 0, 0, time.UTC)

// strides are primes, so each visits every series of a fleet once in a round.
var strides = [...]int{7919, 104729, 611953, 1299709, 15485863}

// fleet is the synthetic load: hosts that report their CPU use once a minute. Its points
// are numbered in the order in which they arrive. Hosts come in another order each round,
// and never in the order of their state in memory, which would flatter the caches.
type fleet struct {
	series   int
	constant bool // in messages, no series ever moves

	// The last time written, since a whole round shares it.
	stampRound int
	stamp      []byte
}

func (f *fleet) locate(point int) (host, round int) {
	round = point / f.series
	return point % f.series * strides[round%len(strides)] % f.series, round
}

// pointOf undoes locate.
func (f *fleet) pointOf(host, round int) int {
	inverse := new(big.Int).ModInverse(big.NewInt(int64(strides[round%len(strides)])), big.NewInt(int64(f.series)))
	return round*f.series + host*int(inverse.Int64())%f.series
}

func timeOf(round int) time.Time { return epoch.Add(time.Duration(round) * interval) }

var wave = func() (day [pointsADay]float64) {
	for i := range day {
		day[i] = math.Sin(2 * math.Pi * float64(i) / float64(len(day)))
	}
	return day
}()

// valueOf is a daily wave, noise and a rare spike, to two decimals.
func valueOf(host, round int) float64 {
	var source rand.PCG
	source.Seed(uint64(host), uint64(round))
	source.Uint64()
	random := source.Uint64()
	value := 30 + float64(host%20) + 15*wave[(host+round)%pointsADay]
	for range 4 {
		value += float64(random&0xff)/64 - 2
		random >>= 8
	}
	if random%spikeRarity == 0 {
		value += 40
	}
	return math.Round(100*value) / 100
}

const firstHost = 1_000_000 // gives all names one length

func appendHost(dst []byte, host int) []byte {
	return strconv.AppendInt(append(dst, "web"...), int64(firstHost+host), 10)
}

func appendIdentity(dst []byte, host int) []byte {
	return append(appendHost(append(dst, `cpu{host="`...), host), `"}`...)
}

func (f *fleet) appendTime(dst []byte, round int) []byte {
	if f.stamp == nil || f.stampRound != round {
		f.stamp, f.stampRound = timeOf(round).AppendFormat(f.stamp[:0], time.RFC3339), round
	}
	return append(dst, f.stamp...)
}

func appendValue(dst []byte, host, round int) []byte {
	return strconv.AppendFloat(dst, valueOf(host, round), 'f', -1, 64)
}

// appendMessage writes a point in the native JSON form.
func (f *fleet) appendMessage(dst []byte, host, round int) []byte {
	dst = appendHost(append(dst, `{"series":"cpu","labels":{"host":"`...), host)
	dst = f.appendTime(append(dst, `"},"ts":"`...), round)
	if f.constant {
		round = 0
	}
	return append(appendValue(append(dst, `","value":`...), host, round), '}')
}

// appendRow writes a point as a line under csvHeader.
func (f *fleet) appendRow(dst []byte, host, round int) []byte {
	dst = appendHost(append(f.appendTime(dst, round), ','), host)
	return append(appendValue(append(dst, ','), host, round), '\n')
}

const csvHeader = "timestamp,series,value\n"
