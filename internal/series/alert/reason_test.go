package alert

import (
	"math"
	"testing"

	"lintel/internal/series/normal"
)

func TestReasons(t *testing.T) {
	for want, c := range map[string]struct {
		value, expected float64
		season          normal.Season
		finding
	}{
		"fell to 0; about 1,000 is usual at this time":                              {0, 1012.7, normal.Daily, finding{}},
		"rose to 0.0312; about 0.002 is usual":                                      {0.03123, 0.00201, 0, finding{}},
		"rose to -1,230,000; about -4,600,000 is usual":                             {-1234567, -4567890, 0, finding{}},
		"fell to 15,992,000; about 16,000,000 is usual":                             {15_992_011, 16_000_003, 0, finding{}},
		"rose to 1e+100; about 10 is usual":                                         {1e100, 10.2, 0, finding{}},
		"has been running high, now at 106; about 100 is usual":                     {106.2, 100.1, 0, finding{view: long}},
		"stayed at 4; about 60 is usual at this time":                               {4, 60, normal.Daily, finding{}},
		"varies about 3.1 times as much as usual":                                   {5, 5, 0, finding{view: roughness, side: up}},
		"has almost stopped varying, at 5":                                          {5, 5, 0, finding{view: roughness, side: down}},
		"stayed at 9.8; a burst to about 70 comes every 60 minutes, and is overdue": {9.8, 70.3, 0, finding{view: missing}},
	} {
		p := Point{Value: c.value, Normal: &normal.Outlook{Moved: math.Abs(c.value - 4), Season: c.season, Run: normal.Run{Period: 3601}}}
		if got := reason(&p, c.finding, false, c.expected, 3.14); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
