package lintel_test

import (
	"testing"

	"lintel/internal/lintel"
	"lintel/internal/lintel/reference"
)

func TestAgreesWithTheAuthorsProgram(t *testing.T) {
	for _, name := range reference.Lintel {
		t.Run(name, func(t *testing.T) {
			c := reference.Load(t, name)
			c.Run(t, lintel.NewTracker(c.Model.Model, *c.Model.Mean))
		})
	}
}
