package main

import (
	"bytes"
	"embed"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/internal/kafka/kafkatest"
)

//go:embed peers/streams/MovingAverage.java peers/streams/pom.xml
var streamsFiles embed.FS

// warmingMessages is how many the JVM works through before it is timed, also in a quick run.
const warmingMessages = 5_000_000

// streams holds the service against Kafka Streams and the copy loop, which take turns on one backlog.
func (b *bench) streams() error {
	in, err := b.backlog(usualPartitions, false)
	if err != nil {
		return err
	}
	defer in.drop()
	peer, err := in.startStreams()
	if err != nil {
		return err
	}
	defer peer.Kill()
	for warmed := 0; warmed < warmingMessages; warmed += in.sent {
		if _, err := peer.drain(); err != nil {
			return err
		}
	}
	var copies, theirs, ours, ratios []float64
	for range b.rounds() {
		copied, err := in.copyOnce()
		if err != nil {
			return err
		}
		streamed, err := peer.drain()
		if err != nil {
			return err
		}
		d, err := in.drain()
		if err != nil {
			return err
		}
		copies, theirs, ours, ratios = append(copies, copied), append(theirs, streamed), append(ours, d.cost), append(ratios, streamed/d.cost)
	}
	const cost = "%.0f ns of CPU each, or %.0f a CPU-second"
	b.report("copy loop", cost, median(copies), 1e9/median(copies))
	b.report("Kafka Streams "+kafkatest.Version, cost, median(theirs), 1e9/median(theirs))
	b.report("service", cost, median(ours), 1e9/median(ours))
	ratio := median(ratios)
	b.report("Kafka Streams / service", "%.2f, from %.2f to %.2f %s", ratio, ratios[0], ratios[len(ratios)-1], atLeast(ratio, 3))
	return nil
}

// streamsPeer is a JVM that stays warm from one round to the next.
type streamsPeer struct {
	*kafkatest.Child
	input   *input
	orders  io.Writer
	answers io.Reader
	log     bytes.Buffer
}

// startStreams starts the peer, which the caller kills.
func (in *input) startStreams() (*streamsPeer, error) {
	root, err := os.MkdirTemp(in.dir, "streams-")
	if err != nil {
		return nil, err
	}
	if err := os.CopyFS(root, streamsFiles); err != nil {
		return nil, err
	}
	maven := in.command(nil, "mvn", "--batch-mode", "--quiet", "-Dkafka.version="+kafkatest.Version, "-DoutputDirectory=jars",
		"org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies")
	maven.Dir = filepath.Join(root, "peers", "streams")
	if _, err := output(maven); err != nil {
		return nil, err
	}
	p := &streamsPeer{input: in}
	// The serial collector spends the least CPU, and a large heap seldom needs it.
	java := in.command(nil, "java", "-XX:+UseSerialGC", "-Xms2g", "-Xmx2g", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
		"-cp", "jars/*", "MovingAverage.java", in.kafka.Addrs[0], in.name, strconv.Itoa(in.sent))
	java.Dir, java.Stderr = maven.Dir, &p.log
	if p.orders, err = java.StdinPipe(); err != nil {
		return nil, err
	}
	if p.answers, err = java.StdoutPipe(); err != nil {
		return nil, err
	}
	p.Child, err = kafkatest.StartChild(java)
	return p, err
}

// drain runs a new application over the whole input, and returns its CPU time for a message in nanoseconds.
func (p *streamsPeer) drain() (float64, error) {
	in := p.input
	to := in.kafka.newName()
	defer in.kafka.drop(in.ctx, to)
	if err := in.kafka.CreateTopic(to, in.partitions, nil); err != nil {
		return 0, err
	}
	var cpu float64
	fmt.Fprintln(p.orders, to)
	if _, err := fmt.Fscanln(p.answers, &cpu); err != nil {
		p.Kill()
		return 0, fmt.Errorf("the Kafka Streams peer gave no time: %w\n%s", err, &p.log)
	}
	// An aborted transaction is processed twice, and then the peer would have stopped early.
	offsets, err := in.kafka.Admin.FetchOffsets(kadm.RequireStable(in.ctx), to+".streams")
	committed := 0
	offsets.Each(func(o kadm.OffsetResponse) { committed += int(o.At) })
	if err == nil && committed != in.sent {
		err = fmt.Errorf("the Kafka Streams peer committed %d of %d messages", committed, in.sent)
	}
	return cpu / float64(in.sent), err
}
