//go:build !race

package main

import (
	"flag"
	"testing"

	"lintel/internal/lintel/reference"
)

var publicFleets = flag.Bool("fleets", false, "score the public fleets, which takes a minute or two")

// TestPublicFleets holds the defaults near the figures of docs/reference/accuracy.md.
func TestPublicFleets(t *testing.T) {
	if !*publicFleets {
		t.Skip("it needs -fleets")
	}
	for name, least := range map[string]float64{"smd": 0.44, "jumpstarter": 0.6} {
		var got fleetScores
		if runFleetInto(t, &got, reference.PublicData(t, "data/fleet/"+name)); got.F1 < least {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
