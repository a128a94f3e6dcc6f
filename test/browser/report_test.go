package browser

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"lintel/test/rig"
)

func report(t *testing.T, lines string) (url string) {
	path := filepath.Join(t.TempDir(), "report.html")
	rig.Launch(t, rig.Binary(t), nil, "replay", "--report", path, file(t, "<i>input.jsonl", lines)).Succeeds()
	return "file://" + path
}

func TestTheReport(t *testing.T) {
	b := open(t, report(t, shop()+"not JSON\n"))
	b.sees("#subject", "<i>input.jsonl")
	b.sees(".tiles", "5,803")
	b.sees(".notice", "1 unreadable")
	b.sees(".events .series", markupName)
	b.inspect("report-overview")
	b.search("web-1")
	b.until("!%s", find(".events .series", markupName))
	b.click(".events tr", "web-1")
	b.seesTheSpike()
	b.opensTheMarkup()
	b.inspect("report-markup")
	b.counts("[src], [href^=http]", 0)
	b.until(`performance.getEntriesByType('resource').length === 0`)

	b.search("young\n")
	b.sees(".notice", "too few points")
	b.hover(".plot")
	b.sees(".tip", "Warm-up")
	b.inspect("report-warming-up")

	b.do(chromedp.Navigate(report(t, `{"series":"a","ts":1700000000,"value":"NaN"}`)))
	b.sees(".tiles", "no usable point")
	b.inspect("report-empty")
}

func TestALongReportKeepsItsSpike(t *testing.T) {
	b := open(t, report(t, load("load", "web-1", 60_000, 41_234)))
	b.sees("footer", "of 60,000 points are drawn")
	b.inspect("report-long")
	b.click(".events tr", fmt.Sprint(spike))
	b.seesTheSpike()
	b.inspect("report-long-event")
}

func TestOddValuesAreDrawn(t *testing.T) {
	shapes := map[string]func(step int) float64{
		"zero":    func(int) float64 { return 0 },
		"flat":    func(int) float64 { return 1e15 },
		"tiny":    func(step int) float64 { return float64(step%7) * 1e-300 },
		"least":   func(step int) float64 { return float64(step%2) * 5e-324 },
		"huge":    func(step int) float64 { return float64(step%3-1) * 1.7e308 },
		"precise": func(step int) float64 { return 1e9 + float64(step%5)/1000 },
	}
	var lines strings.Builder
	for name, shape := range shapes {
		for step := range 400 {
			lines.WriteString(line(name, "a", step, shape(step)))
		}
	}
	b := open(t, report(t, lines.String()+line("lone", strings.Repeat("long", 200), 400, 1)))
	shapes["lone"] = nil
	for name := range shapes {
		b.search(name + "\n")
		b.sees("h1", name)
		b.until(`((texts) => texts.length > 1 && new Set(texts).size === texts.length)([...document.querySelectorAll('.plot .axes text.value')].map((e) => e.textContent))`)
		b.hover(".plot")
		b.sees(".tip", "")
		b.inspect("report-" + name)
	}
}

func TestAReportIsRefusedBeforeTheReplay(t *testing.T) {
	input := file(t, "input.jsonl", shop())
	replay := func(args ...string) *rig.Process {
		return rig.Launch(t, rig.Binary(t), nil, append([]string{"replay", "--report"}, args...)...)
	}
	replay(input, input).Fails("must end in .html")
	replay(filepath.Join(t.TempDir(), "missing", "report.html"), input).Fails("cannot write the report")

	earlier := file(t, "report.html", "an earlier report")
	replay(earlier, file(t, "empty.csv", "")).Fails("empty.csv")
	if content, err := os.ReadFile(earlier); string(content) != "an earlier report" {
		t.Errorf("a failed replay left %q (%v)", content, err)
	}
}
