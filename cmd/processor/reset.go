package main

import (
	"context"
	"fmt"

	"lintel/internal/history"
	"lintel/internal/rules"
	"lintel/internal/stage/request"
)

func runReset(ctx context.Context, c *call) error {
	dryRun := c.flags.Bool("dry-run", false, "only list the series that match")
	r := c.newRequester()
	cfg, operands, err := c.setUp(1)
	if err != nil {
		return err
	}
	if len(operands) == 0 {
		return usagef(`give a selector, such as 'cpu{host="web-*"}'`)
	}
	if _, err := rules.ParseSelector(operands[0]); err != nil {
		return usageError{err}
	}
	return r.with(ctx, cfg, func(client *history.Client) error {
		matched, err := client.Reset(ctx, request.Reset{Selector: operands[0], DryRun: *dryRun})
		r.hideProgress()
		for _, series := range matched {
			fmt.Fprintln(c.stdout, printable(series))
		}
		switch {
		case err != nil && !*dryRun:
			return fmt.Errorf("%w; at least %d series were reset, and the command is safe to repeat", err, len(matched))
		case err != nil:
			return err
		case len(matched) == 0:
			return fmt.Errorf("no series matches %s", operands[0])
		case *dryRun:
			r.say("%d series would start afresh; nothing was changed", len(matched))
		default:
			r.say("reset %d series", len(matched))
		}
		return nil
	})
}
