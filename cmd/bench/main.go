// Command bench takes the figures of docs/reference/performance.md. It runs on Linux, inside the
// module, and reports what it finds: a missed target is a result, not a failure.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"
	"time"
)

// part is one experiment.
type part struct {
	name, summary string
	run           func(*bench) error
}

var parts = []part{
	{"step", "the eight-candidate step, vector path against Go twin", (*bench).step},
	{"fit", "the end of a warm-up, in ordinary points", (*bench).fit},
	{"age", "the cost of a point as its series ages", (*bench).age},
	{"scale", "the cost of a point from 10,000 to 1,000,000 series", (*bench).scale},
	{"replay", "replay on two cores against one", (*bench).replay},
	{"peers", "the default model against Random Cut Forest and River (Java, Maven, Python, NAB)", (*bench).peers},
	{"service", "the whole service against a copy loop (Kafka)", (*bench).service},
	{"streams", "the whole service against Kafka Streams (Kafka)", (*bench).streams},
	{"rekey", "the service with LINTEL_REKEY (Kafka)", (*bench).rekey},
	{"latency", "from input to committed event, at half load (Kafka)", (*bench).latency},
	{"partitions", "6 against 200 partitions (Kafka)", (*bench).partitions},
	{"quota", "committed output under a quota of 1 MiB a second (Kafka)", (*bench).quota},
	{"checkpoints", "checkpoint bytes against input bytes (Kafka)", (*bench).checkpoints},
	{"compressed", "memory in a highly compressed backlog (Kafka)", (*bench).compressed},
	{"restore", "checkpoint size and restore time for 100,000 series (Kafka)", (*bench).restore},
	{"memory", "resident memory at a million series (Kafka)", (*bench).memory},
	{"constant", "the same for series that never move (Kafka)", (*bench).memoryOfConstants},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // the first signal cleans up, the second kills
	if err := run(ctx, os.Args[1:], os.Stdout); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) (err error) {
	if len(args) == 5 && args[0] == copyCommand {
		return copyLoop(ctx, args[1], args[2], args[3], args[4])
	}
	b := &bench{ctx: ctx, out: out}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.BoolVar(&b.quick, "quick", false, "use a tenth of the data: enough to see that all works, not for figures")
	flags.StringVar(&b.data, "data", os.Getenv("LINTEL_TEST_DATA"), "a `folder` with NAB's series under data/nab/data")
	flags.StringVar(&b.baseline, "baseline", "", "another `build` of the processor, against which the part service also measures")
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), "Usage: go run ./cmd/bench [FLAGS] [PART...]\n\nWith no part, all of them run:")
		for _, p := range parts {
			fmt.Fprintf(flags.Output(), "  %-11s %s\n", p.name, p.summary)
		}
		fmt.Fprintln(flags.Output(), "\nFlags:")
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return err
	}
	chosen, err := choose(flags.Args())
	if err != nil {
		return err
	}
	if b.dir, err = os.MkdirTemp("", "lintel-bench-"); err != nil {
		return err
	}
	defer b.close()

	fmt.Fprintln(out, machine())
	var failures []error
	for _, p := range chosen {
		fmt.Fprintf(out, "\n%s: %s\n", p.name, p.summary)
		began := time.Now()
		if err := p.run(b); ctx.Err() != nil {
			return errors.New("interrupted")
		} else if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", p.name, err))
			fmt.Fprintln(out, "  failed")
		}
		fmt.Fprintf(out, "  (took %s)\n", time.Since(began).Round(time.Second))
		debug.FreeOSMemory() // the next part's processes may need it
	}
	return errors.Join(failures...)
}

func choose(names []string) (chosen []part, err error) {
	if len(names) == 0 {
		return parts, nil
	}
	for _, name := range names {
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no part %q; see --help, and put flags first", name)
		}
		chosen = append(chosen, parts[i])
	}
	return chosen, nil
}
