// Processor watches metrics on Kafka, forecasts every series and reports anomalies.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"lintel/internal/config"
	"lintel/internal/support/headroom"
)

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop) // the first signal drains, the second kills
	go headroom.Limit(context.Background())
	os.Exit(Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// command is one of the program's verbs.
type command struct {
	name, arguments, summary string
	run                      func(context.Context, *call) error
}

var commands = []command{
	{"run", "", "the service; also what no command does", runService},
	{"dev", "[--no-demo] [--listen ADDR] [--data DIR]", "an embedded broker, the service and a demo feed", runDev},
	{"replay", "[--output anomalies|incidents|predictions] [--report FILE.html] FILE... | --prometheus URL --match SELECTOR [--since 21d]", "the same engine on CSV or JSON Lines files (- is stdin) or on Prometheus' history, with no Kafka", runReplay},
	{"produce", "FILE...", "send such files to the input topic, keyed by series", runProduce},
	{"backfill", "FILE... | --prometheus URL --match SELECTOR [--since 21d]", "teach the running service's series from their history", runBackfill},
	{"reset", "[--dry-run] SELECTOR", "make series of the running service start afresh", runReset},
	{"demo", "", "send the demo feed to the input topic", runDemo},
	{"tail", "[--new] [--no-follow] [incidents|anomalies|predictions|dead-letter]", "follow an output topic; anomalies if none is named", runTail},
	{"inspect", "[SERIES]", "print checkpointed state as JSON", runInspect},
	{"check", "[--notify]", "validate settings, rules, connection and topics, or send a test alert", runCheck},
	{"health", "", "succeed if the service at LINTEL_HTTP_ADDR is ready", runHealth},
	{"version", "", "print the version", runVersion},
}

// call is one use of a command.
type call struct {
	command
	args           []string
	flags          *flag.FlagSet
	stdin          io.Reader
	stdout, stderr io.Writer
}

// usageError is a wrong command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Run is the program. It returns the exit status: 1 for a failure, 2 for a wrong command line.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	name := "run"
	if len(args) > 0 {
		name, args = args[0], args[1:]
	}
	switch name {
	case "help", "--help", "-help", "-h":
		if len(args) == 0 {
			printHelp(stdout)
			return 0
		}
		name, args = args[0], []string{"--help"}
	case "--version", "-version":
		name = "version"
	}
	i := slices.IndexFunc(commands, func(c command) bool { return c.name == name })
	if i < 0 {
		fmt.Fprintf(stderr, "processor: unknown command %q; see `processor --help`\n", name)
		return 2
	}
	c := &call{commands[i], args, flag.NewFlagSet(name, flag.ContinueOnError), stdin, stdout, stderr}
	c.flags.SetOutput(io.Discard)
	switch err := c.run(ctx, c); {
	case err == nil:
		return 0
	case errors.Is(err, flag.ErrHelp):
		c.printHelp()
		return 0
	case errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "processor %s: %s; see `processor %s --help`\n", name, printable(err.Error()), name)
		return 2
	default:
		fmt.Fprintf(stderr, "processor %s: %s\n", name, printableLines(err.Error()))
		return 1
	}
}

// parse reads the flags, wherever they stand, and returns up to `most` other arguments; -1 is any number.
func (c *call) parse(most int) (operands []string, err error) {
	for rest := c.args; len(rest) > 0; {
		if err := c.flags.Parse(rest); errors.Is(err, flag.ErrHelp) {
			return nil, err
		} else if err != nil {
			return nil, usageError{err}
		}
		parsed := rest[:len(rest)-c.flags.NArg()]
		if rest = c.flags.Args(); len(rest) == 0 || slices.Contains(parsed, "--") {
			operands = append(operands, rest...)
			break
		}
		operands, rest = append(operands, rest[0]), rest[1:]
	}
	if most >= 0 && len(operands) > most {
		return nil, usagef("unexpected argument %q", operands[most])
	}
	return operands, nil
}

// setUp parses the command line and reads the settings. If only those are wrong, cfg comes with the error.
func (c *call) setUp(most int) (cfg *config.Config, operands []string, err error) {
	if operands, err = c.parse(most); err != nil {
		return nil, nil, err
	}
	for _, name := range config.Unknown() {
		fmt.Fprintf(c.stderr, "warning: %s is not a setting and has no effect; see `processor --help`\n", printable(name))
	}
	cfg, err = config.Load()
	return cfg, operands, err
}
