package service

import (
	"bytes"
	"encoding/json"
	"slices"

	"lintel/internal/config"
	"lintel/internal/consumer"
	"lintel/internal/kafka/topics"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/incident"
	"lintel/internal/stage/rekey"
)

// Topics is the topics that the settings ask for.
func Topics(cfg *config.Config) topics.Spec {
	spec := topics.Spec{
		Inputs: cfg.InputTopics, Checkpoints: cfg.CheckpointTopic,
		Predictions: cfg.PredictionsTopic, Anomalies: cfg.AnomaliesTopic, DeadLetter: cfg.DeadLetterTopic,
		Episodes: cfg.EpisodesTopic, Incidents: cfg.IncidentsTopic, Requests: cfg.RequestsTopic,
		Partitions: cfg.Partitions, Replicas: cfg.Replicas, Broker: cfg.Brokers[0],
	}
	if cfg.Rekey {
		spec.Rekeyed = cfg.RekeyTopic
	}
	return spec
}

// IncidentOptions is the settings of the incident stage.
func IncidentOptions(cfg *config.Config) incident.Options {
	return incident.Options{SplitBy: cfg.IncidentSplitBy}
}

// stages returns what the consumer runs, and the engine that its detect stages share.
func stages(cfg *config.Config) (consumer.Options, *detect.Engine, error) {
	present, err := readDetection(cfg)
	if err != nil {
		return consumer.Options{}, nil, err
	}
	options, err := present.options(cfg)
	if err != nil {
		return consumer.Options{}, nil, err
	}
	engine, presentText := detect.New(options), present.text()
	newTable := func(l *topics.Layout, partition int, settings []byte) (stage.Stage, error) {
		if bytes.Equal(settings, presentText) {
			table := engine.NewTable(partition)
			if l.Episodes.Name != "" {
				table.ReportEpisodes(l.Source().Partitions)
			}
			return table, nil
		}
		options, err := present.optionsUnder(settings, cfg)
		if err != nil {
			return nil, err
		}
		return engine.Under(options).NewTable(partition), nil
	}
	newRekey := func(l *topics.Layout, _ int, _ []byte) (stage.Stage, error) {
		return rekey.New(rekey.Options{Inputs: l.InputPartitions(), Topics: len(l.Inputs), Wait: cfg.RekeyWait.Duration, Decode: options.Decode}), nil
	}
	newIncident := func(_ *topics.Layout, _ int, settings []byte) (stage.Stage, error) {
		var o incident.Options
		err := json.Unmarshal(settings, &o)
		return incident.New(o), err
	}
	incidentText, _ := json.Marshal(IncidentOptions(cfg)) // strings always encode
	return consumer.Options{
		Group: cfg.Group, Topics: Topics(cfg), RekeyTopic: cfg.RekeyTopic, FromLatest: cfg.Start == "latest", Compression: cfg.Compression,
		CommitInterval: cfg.CommitInterval.Duration, Checkpoints: consumer.Pace(cfg.CheckpointInterval), SessionTimeout: cfg.SessionTimeout.Duration,
		Rekey:    consumer.Factory{New: newRekey},
		Detect:   consumer.Factory{Settings: presentText, New: newTable},
		Incident: consumer.Factory{Settings: incidentText, New: newIncident},
		Counters: slices.Concat(detect.Counters, incident.Counters), LetterReasons: detect.LetterReasons,
	}, engine, nil
}
