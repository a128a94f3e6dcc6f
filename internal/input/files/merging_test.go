package files

import (
	"fmt"
	"strings"
	"testing"
)

func TestSeriesSortedByAnUnknownColumnAreNotMerged(t *testing.T) {
	for _, c := range []struct {
		first, second string
		rows, step    int
	}{{"berlin", "paris", 1200, 60}, {"berlin", "paris", 800, 60}, {"berlin", "paris", 1200, -60}, {"7", "8", 1200, 60}, {strings.Repeat("b", 2000), "paris", 2200, 60}} {
		var content strings.Builder
		content.WriteString("time,host,shop,value\n")
		for _, shop := range []string{c.first, c.second} {
			for i := range c.rows {
				fmt.Fprintf(&content, "%d,a,%s,1.5\n", 1_790_000_000+c.step*i, shop)
			}
		}
		path := writeFile(t, "kiln.csv", content.String())
		got := readAll(path, nil)
		if c.rows*len(c.first) > sortedLookAhead { // too far to see, and too late to mend
			for _, want := range []string{fmt.Sprintf("line %d: ", c.rows+2), "--label-columns host,shop"} {
				if got.err == nil || !strings.Contains(got.err.Error(), want) || len(got.samples) > c.rows {
					t.Errorf("%d samples, %v", len(got.samples), got.err)
				}
			}
		} else if series := got.bySeries(); got.err != nil || len(series) != 2 || len(series[`kiln{host="a",shop="`+c.second+`"}`]) != c.rows {
			t.Errorf("%v: %d series, %v", c, len(series), got.err)
		}
		for _, labels := range []string{"host,shop", "host"} {
			if got := readAll(path, nil, "--label-columns", labels); got.err != nil || len(got.samples) != 2*c.rows {
				t.Errorf("%v with %s: %d samples, %v", c, labels, len(got.samples), got.err)
			}
		}
	}
}

func TestARemarkThatChangesStopsNothing(t *testing.T) {
	content := "time,status,value\n1,ok,1\n2,ok,1\n3,ok,1\n4,ok,1\n5,ok,1\n6,ok,1\n8,bad,1\n7,ok,1\n9,ok,1\n"
	if got := readAll(writeFile(t, "kiln.csv", content), nil); got.err != nil || len(got.samples) != 9 {
		t.Errorf("%d samples, %v", len(got.samples), got.err)
	}
}
