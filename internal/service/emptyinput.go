package service

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
)

// WatchInput warns of input topics that are empty, as one is that was created under a mistyped name.
// It does so once the service is ready, and ever more rarely until each has had a record.
func (s *Service) WatchInput(ctx context.Context) {
	for s.Ready() != nil {
		if client.Sleep(ctx, 250*time.Millisecond) != nil {
			return
		}
	}
	watched := slices.Clone(s.config.InputTopics)
	for pause := time.Minute; len(watched) > 0; pause = min(4*pause, 6*time.Hour) {
		watched = slices.DeleteFunc(watched, func(topic string) bool {
			advice, err := EmptyInput(ctx, s.config, s.cluster, topic)
			if advice != "" {
				s.log.Warn().Str("topic", topic).Msg(advice)
			}
			return advice == "" && err == nil // the consumer reports trouble with the brokers
		})
		if client.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// EmptyInput returns advice if an input topic is missing or has never had a record, and otherwise nothing.
func EmptyInput(ctx context.Context, cfg *config.Config, cluster *client.Cluster, name string) (string, error) {
	unused, err := cluster.Unused(ctx, name)
	state := "is empty"
	if client.Is(err, kafka.UnknownTopicOrPartition) {
		state = "does not exist"
	} else if !unused {
		return "", err
	}
	advice := fmt.Sprintf("input topic %q %s; check LINTEL_INPUT_TOPIC, and that a producer writes there", name, state)
	others, _ := cluster.TopicNames(ctx) // the advice holds without them
	ours := append([]string{
		cfg.PredictionsTopic, cfg.AnomaliesTopic, cfg.IncidentsTopic, cfg.EpisodesTopic, cfg.DeadLetterTopic, cfg.CheckpointTopic, cfg.RekeyTopic, cfg.RequestsTopic,
	}, cfg.InputTopics...)
	if similar := similarNames(name, slices.DeleteFunc(others, func(other string) bool { return slices.Contains(ours, other) })); len(similar) > 0 {
		advice += "; topics with a similar name: " + strings.Join(similar, ", ")
	}
	return advice, nil
}

// similarNames returns the few names, nearest first, that are a slip of the hand away from name, or hold it, or are a part of it.
func similarNames(name string, names []string) []string {
	const most, slips, shortestPart = 3, 2, 4
	name = strings.ToLower(name)
	distance := func(other string) int { return editDistance(name, strings.ToLower(other)) }
	names = slices.DeleteFunc(names, func(other string) bool {
		lower := strings.ToLower(other)
		part := min(len(name), len(lower)) >= shortestPart && (strings.Contains(lower, name) || strings.Contains(name, lower))
		return strings.HasPrefix(other, "_") || !part && distance(other) > min(slips, len(name)/2) // the brokers' own begin with _
	})
	slices.SortStableFunc(names, func(a, b string) int { return distance(a) - distance(b) })
	return names[:min(len(names), most)]
}

// editDistance is the least number of bytes to insert, delete or replace.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
