package service

import (
	"strings"
	"testing"
)

func TestSimilarNames(t *testing.T) {
	for name, want := range map[string]string{
		"metircs": "metrics", "Metrics": "metrics prod.metrics", "prod-metrics": "prod.metrics metrics", "telegraph": "telegraf", "orders": "", "ab": "",
	} {
		if got := similarNames(name, []string{"_confluent-metrics", "logs", "metrics", "prod.metrics", "telegraf", "xy"}); strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
