// Package browser drives the page and the report in headless Chromium, on loopback.
package browser

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

const desktop, phone = 1280, 375 // widths

func TestMain(m *testing.M) {
	rig.Main(m, func() (*kafkatest.Cluster, error) { return kafkatest.Start(1) })
}

// tab is a browser's only tab. A script's error, or a breach of the content security policy, fails its test.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, url string) *tab {
	t.Helper()
	program := os.Getenv("LINTEL_TEST_CHROMIUM")
	if program == "" {
		program = rig.Tool(t, "chromium")
	}
	// The defaults turn background networking off, and the sandbox for root alone.
	allocator, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.WSURLReadTimeout(kafkatest.Patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Env("TZ=Asia/Kolkata"))...)
	ctx, closeTab := chromedp.NewContext(allocator)

	var watcher sync.WaitGroup
	messages := chromedp.Console(ctx)
	watcher.Go(func() {
		for m, err := range messages {
			if err == nil && m.Source != "network" { // which logs the API's refusals
				t.Errorf("the console says: %s", m)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		stop()
		watcher.Wait()
	})
	b := &tab{t, ctx}
	b.resize(desktop)
	b.do(chromedp.Navigate(url))
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, kafkatest.Patience)
	defer cancel()
	rig.Must(b.t, chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *tab, format string, args ...any) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, kafkatest.Patience)
	defer cancel()
	value, err := chromedp.Run(ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...)))
	rig.Must(b.t, err)
	return value
}

// until waits for an expression to be true.
func (b *tab) until(format string, args ...any) {
	b.t.Helper()
	for deadline := time.Now().Add(kafkatest.Patience); !evaluate[bool](b, "Boolean("+format+")", args...); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) || b.t.Failed() {
			b.t.Fatalf("waited for %s; the page says:\n%s", fmt.Sprintf(format, args...), evaluate[string](b, "document.body.innerText"))
		}
	}
}

// find is an expression for the first visible element that has the text.
func find(selector, text string) string {
	return fmt.Sprintf(`[...document.querySelectorAll(%q)].find((e) => e.checkVisibility({visibilityProperty: true}) && e.textContent.includes(%q))`, selector, text)
}

func (b *tab) sees(selector, text string) {
	b.t.Helper()
	b.until("%s", find(selector, text))
}

func (b *tab) counts(selector string, n int) {
	b.t.Helper()
	b.until(`document.querySelectorAll(%q).length === %d`, selector, n)
}

// centre scrolls to an element, and says where it then is: if it wraps, where its first line is.
func (b *tab) centre(selector, text string) (x, y float64) {
	b.t.Helper()
	b.until(`(window.box = ((e) => (e?.scrollIntoView({block: 'center'}), e?.getClientRects()[0]))(%s))`, find(selector, text))
	at := evaluate[[2]float64](b, `[box.x + box.width / 2, box.y + box.height / 2]`)
	return at[0], at[1]
}

// click aims again if the element has moved away meanwhile, as it does when a part above it has loaded.
// A span of the timeline counts with its label, which covers more or less of it in each font.
func (b *tab) click(selector, text string) {
	b.t.Helper()
	for range 5 {
		x, y := b.centre(selector, text)
		evaluate[any](b, `window.hit = false; addEventListener('click', (e) => {
			if (!(window.hit = Boolean(((aim) => aim?.closest('.span') ?? aim)(%s)?.contains(e.target)))) e.preventDefault(), e.stopPropagation();
		}, {capture: true, once: true})`, find(selector, text))
		if b.do(chromedp.MouseClickXY(x, y)); evaluate[bool](b, "hit") {
			return
		}
	}
	b.t.Fatalf("%s with %q cannot be clicked", selector, text)
}

func (b *tab) hover(selector string) {
	b.t.Helper()
	x, y := b.centre(selector, "")
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x, y))
}

func (b *tab) dragAcross(selector string) {
	b.t.Helper()
	x, y := b.centre(selector, "")
	b.do(chromedp.MouseEvent(chromedp.MousePressed, x-50, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(chromedp.MouseMoved, x+50, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(chromedp.MouseReleased, x+50, y, chromedp.ButtonLeft))
}

func (b *tab) search(words string) {
	b.t.Helper()
	evaluate[any](b, `((box) => (box.focus(), box.select()))(document.getElementById('search'))`)
	b.do(chromedp.KeyEvent(strings.ReplaceAll(words, "\n", kb.Enter)))
}

func (b *tab) choose(label, value string) {
	b.t.Helper()
	b.until(`((menu) => menu && (menu.value = %q, menu.dispatchEvent(new Event('change'))))(document.querySelector('select[aria-label=%q]'))`, value, label)
}

// resize returns once the page has had time to lay itself out anew.
func (b *tab) resize(width int64) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, 800))
	_, err := chromedp.Run(b.ctx, chromedp.Evaluate[any](`new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))`, chromedp.EvalAwaitPromise))
	rig.Must(b.t, err)
}

// inspect checks the view at both widths. LINTEL_TEST_SCREENSHOTS names a folder for pictures of it.
func (b *tab) inspect(name string) {
	b.t.Helper()
	for _, width := range []int64{phone, desktop} {
		b.resize(width)
		if evaluate[bool](b, `[document.documentElement, ...document.querySelectorAll('.card')].some((e) => e.scrollWidth > e.clientWidth)`) {
			b.t.Errorf("%s is too wide for %d pixels", name, width)
		}
		if dir := os.Getenv("LINTEL_TEST_SCREENSHOTS"); dir != "" {
			b.screenshots(filepath.Join(dir, fmt.Sprint(name, "-", width)))
		}
	}
	text := evaluate[string](b, `document.body.innerText`)
	for _, slip := range []string{"undefined", "NaN", "Infinity", "[object", "Jan 1970"} {
		if strings.Contains(text, slip) {
			b.t.Errorf("%s shows %q:\n%s", name, slip, text)
		}
	}
	if evaluate[bool](b, `'injected' in window || document.querySelector('img, i') !== null`) {
		b.t.Errorf("in %s, a name has become markup", name)
	}
}

func (b *tab) screenshots(path string) {
	evaluate[any](b, `scrollTo(0, 0)`)
	for _, scheme := range []string{"dark", "light"} {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
		rig.Must(b.t, err)
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		rig.Must(b.t, err)
		rig.Must(b.t, os.WriteFile(path+"-"+scheme+".png", picture, 0o600))
	}
}
