package main

import (
	"context"
	"errors"
	"fmt"

	"lintel/internal/config"
	"lintel/internal/history"
	"lintel/internal/input/files"
	"lintel/internal/service"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/request"
)

// notTaught explains each outcome but Taught, in the order of the summary.
var notTaught = []struct {
	outcome    request.Outcome
	verb, text string
}{
	{request.Kept, "kept", "the service has learned from as much time already; `processor reset` makes it forget"},
	{request.Behind, "kept", "an episode opened just now; run the command again"},
	{request.Absent, "kept", "they are reported absent; run the command again when they are back"},
	{history.Ended, "skipped", "they are not live, and stopped long before the end of the history"},
	{history.Unplaced, "skipped", "they are not live, and the topic's keys do not tell which partition they will come on; run the command again when they are live"},
	{history.Scattered, "skipped", "their live points are on several partitions; key records by series, or set LINTEL_REKEY=true"},
	{request.OtherKind, "skipped", "the history and the live points are read as different kinds, such as gauge and counter; a rule with `kind` settles it"},
	{request.OtherModel, "skipped", "the service gives them another model; run the command with the service's settings and model files"},
	{request.Ignored, "skipped", "a rule of the service ignores them"},
	{request.NoRoom, "skipped", "the service has reached LINTEL_MAX_SERIES"},
	{history.TooLarge, "skipped", "their state is too large for a record"},
}

func runBackfill(ctx context.Context, c *call) error {
	r := c.newRequester()
	cfg, input, err := c.setUpHistory()
	if err != nil {
		return err
	}
	return r.with(ctx, cfg, func(client *history.Client) error {
		options, err := r.serviceOptions(client, cfg)
		if err != nil {
			return err
		}
		backfill, err := history.NewBackfill(ctx, client, options)
		if r.hideProgress(); err != nil {
			return err
		}
		backfill.Until = input.until
		input.oldestFirst()
		err = input.each(ctx, func(batch *files.Batch) error {
			for _, skip := range backfill.Learn(batch.Samples) {
				if skip.Why != detect.Missing && skip.Why != detect.Duplicate {
					input.complain(batch.Lines[skip.Sample], skip.Why.String(), func() string { return skip.Why.Explain(batch.Samples[skip.Sample]) })
				}
			}
			return nil
		})
		if err != nil {
			return fmt.Errorf("%w; no series was changed", err)
		}
		result, err := backfill.Teach(ctx)
		r.summarise(result)
		if input.warnOfLoss(); err == nil && result.Outcomes[request.Taught].Count+result.Outcomes[request.Kept].Count == 0 {
			return errors.New("no series was taught")
		}
		return err
	})
}

// serviceOptions is how the service models series, which a lesson must follow.
func (r *requester) serviceOptions(client *history.Client, cfg *config.Config) (detect.Options, error) {
	if client.Service.Settings == nil {
		r.say("the service's rules are too large to be sent, so this command's own settings are used")
		return service.DetectOptions(cfg)
	}
	options, err := service.DetectOptionsOf(client.Service.Settings, cfg)
	if err != nil {
		err = fmt.Errorf("the service's settings cannot be used here; its model files must be at the same paths, and LINTEL_RULES set as it is there: %w", err)
	}
	return options, err
}

func (r *requester) summarise(result *history.Result) {
	r.say("taught %d of %d series, from %d points", result.Outcomes[request.Taught].Count, result.Series(), result.Points)
	for _, row := range notTaught {
		if tally := result.Outcomes[row.outcome]; tally.Count > 0 {
			r.say("%s %d, such as %s: %s", row.verb, tally.Count, tally.Example, row.text)
		}
	}
	if result.TooNew > 0 {
		r.say("points left out for being dated after the command's start: %d", result.TooNew)
	}
	if result.Missing > 0 {
		r.say("points left out for having no value: %d", result.Missing)
	}
	if result.Ignored > 0 {
		r.say("points left out because a rule ignores their series: %d", result.Ignored)
	}
	notLive := result.NotLive
	if notLive.Count > 0 {
		r.say("no live point was seen of %d series, such as %s", notLive.Count, notLive.Example)
	}
	if result.Lookalike != "" && 2*notLive.Count >= result.Series()-result.Outcomes[history.Ended].Count {
		r.say("WARNING: a live series of that name is %s. History helps only a series with exactly the same labels; "+
			"with --prometheus, --label adds or removes one, such as an external label", result.Lookalike)
	}
}
