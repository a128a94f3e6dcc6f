package service

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"lintel/internal/config"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
	"lintel/internal/support/calendar"
)

// detection is the settings that decide what the detect stage makes of its input. Checkpoint markers hold
// them as JSON, so that input is replayed as it was first taken. A field may be added, but never renamed.
type detection struct {
	Format         string        `json:"format"`
	Model          string        `json:"model"`
	Alerts         string        `json:"alerts"`
	Sensitivity    float64       `json:"sensitivity"`
	Timezone       string        `json:"timezone"`
	NewNormalAfter time.Duration `json:"new_normal_after"`
	SeriesTTL      time.Duration `json:"series_ttl"`
	Rules          []byte        `json:"rules"`   // the file's text, or null
	Mapping        []byte        `json:"mapping"` // likewise
}

func readDetection(cfg *config.Config) (d detection, err error) {
	d = detection{
		Format: cfg.Format, Model: cfg.Model, Alerts: cfg.Alerts, Sensitivity: cfg.Sensitivity, Timezone: cfg.Timezone.String(),
		NewNormalAfter: cfg.NewNormalAfter.Duration, SeriesTTL: cfg.SeriesTTL.Duration,
	}
	var wrong []error
	if cfg.Rules != "" {
		if d.Rules, err = os.ReadFile(cfg.Rules); err != nil {
			wrong = append(wrong, fmt.Errorf("LINTEL_RULES: reading the rules: %w", err))
		}
	}
	if cfg.Mapping != "" {
		if d.Mapping, err = os.ReadFile(cfg.Mapping); err != nil {
			wrong = append(wrong, fmt.Errorf("LINTEL_MAPPING: reading the mapping: %w", err))
		}
	}
	return d, errors.Join(wrong...)
}

func (d detection) text() []byte {
	text, _ := json.Marshal(d) // the settings have been checked, so all numbers are finite
	return text
}

// DetectOptions loads the model and the rules that the settings name.
func DetectOptions(cfg *config.Config) (detect.Options, error) {
	d, unread := readDetection(cfg)
	options, err := d.options(cfg)
	return options, errors.Join(unread, err)
}

// DetectOptionsOf is DetectOptions under the settings that a running service has given as its own.
func DetectOptionsOf(settings []byte, cfg *config.Config) (detect.Options, error) {
	return detection{}.optionsUnder(settings, cfg)
}

// optionsUnder is options under other settings, given as text. One that the text lacks did not exist then, and is taken from d.
func (d detection) optionsUnder(text []byte, cfg *config.Config) (detect.Options, error) {
	d.Rules, d.Mapping = nil, nil
	if err := json.Unmarshal(text, &d); err != nil {
		return detect.Options{}, err
	}
	return d.options(cfg)
}

// options takes from cfg only what changes no result.
func (d detection) options(cfg *config.Config) (detect.Options, error) {
	var wrong []error
	model, err := series.LoadModel(d.Model)
	if err != nil {
		wrong = append(wrong, fmt.Errorf("LINTEL_MODEL: %w", err))
	}
	zone, err := calendar.Zone(d.Timezone)
	if err != nil {
		wrong = append(wrong, fmt.Errorf("LINTEL_TIMEZONE: %w", err))
	}
	set, err := rules.Parse(cfg.Rules, d.Rules, series.Config{
		Model: model, RawAlerts: d.Alerts == "raw", Sensitivity: d.Sensitivity, Location: zone, NewNormalAfter: d.NewNormalAfter,
	})
	if err != nil {
		wrong = append(wrong, fmt.Errorf("LINTEL_RULES: %w", err))
	}
	reading, err := d.decodeOptions(cfg)
	if err := errors.Join(append(wrong, err)...); err != nil {
		return detect.Options{}, err
	}
	return detect.Options{
		Rules:       set,
		Workers:     cfg.Workers,
		MaxSeries:   cfg.MaxSeries,
		SeriesTTL:   d.SeriesTTL,
		Predictions: cfg.PredictionsTopic != "",
		Rekeyed:     cfg.Rekey,
		InputTopic:  cfg.InputTopics[0],
		Decode:      reading,
	}, nil
}
