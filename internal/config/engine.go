package config

import (
	"fmt"
	"os"

	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
)

// Engine loads the model and the rules that the settings name.
func (c *Config) Engine() (detect.Options, error) {
	model, err := series.LoadModel(c.Model)
	if err != nil {
		return detect.Options{}, fmt.Errorf("LINTEL_MODEL: %w", err)
	}
	text, _ := os.ReadFile(c.Rules)
	set, err := rules.Parse(c.Rules, text, series.Config{
		Model:       model,
		RawAlerts:   c.Alerts == "raw",
		Sensitivity: c.Sensitivity,
		Location:    c.Timezone.Location,
	})
	if err != nil {
		return detect.Options{}, fmt.Errorf("LINTEL_RULES: %w", err)
	}
	return detect.Options{
		Rules:       set,
		Workers:     c.Workers,
		MaxSeries:   c.MaxSeries,
		SeriesTTL:   c.SeriesTTL.Duration,
		Predictions: c.PredictionsTopic != "",
	}, nil
}
