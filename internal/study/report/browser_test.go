//go:build integration

package report

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

// TestLongReplayInChromium needs Chromium on PATH. With -artifacts it keeps pictures of the page.
func TestLongReplayInChromium(t *testing.T) {
	page := pageOf(t, history(5000))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			t.Errorf("the page asked for %s", r.URL)
		}
		_, _ = w.Write([]byte(page))
	}))
	defer server.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(2*time.Minute))...)
	defer cancel()
	ctx, cancel = chromedp.NewContext(ctx)
	defer cancel()

	do := func(steps ...chromedp.Action[chromedp.Void]) {
		t.Helper()
		if err := chromedp.Do(ctx, steps...); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(condition string) {
		t.Helper()
		if holds, err := chromedp.Run(ctx, chromedp.Evaluate[bool](condition)); err != nil || !holds {
			t.Errorf("not so: %s (error %v)", condition, err)
		}
	}
	picture := func(name string) {
		t.Helper()
		image, err := chromedp.Run(ctx, chromedp.FullScreenshot(100))
		if err == nil {
			err = os.WriteFile(filepath.Join(t.ArtifactDir(), name), image, 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	const shown = `(selector => [...document.querySelectorAll(selector)].filter(e => e.checkVisibility()))`
	const fits = `document.documentElement.scrollWidth <= document.documentElement.clientWidth`

	do(chromedp.EmulateViewport(1200, 900), chromedp.Navigate(server.URL))
	expect(`document.querySelector("#seeds td").textContent === ` + strconv.Quote(markup))
	expect(`document.querySelectorAll("img, script").length === 0 && performance.getEntriesByType("resource").length === 0`)
	expect(`[...document.querySelectorAll(".plot .line")].filter(path => path.getBoundingClientRect().width > 300).length === 11`)
	expect(fits + ` && document.body.scrollHeight < 5000`)
	expect(shown + `(".spot p, .log tr").length === 0`)
	expect(`document.querySelector("#seeds td").getBoundingClientRect().bottom < innerHeight`)
	expect(`document.querySelector(".plot").scrollIntoView(), scrollY > 0`)
	do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, 600, 100))
	expect(`/^Epoch 2,\d+, to 2001-.*spread.* to /.test(` + shown + `(".spot p")[0].textContent)`)
	picture("wide.png")
	do(chromedp.Click("#changes summary"))
	expect(shown + `(".log tbody tr").length === 100`)
	do(chromedp.EmulateViewport(390, 800))
	expect(fits)
	picture("narrow.png")
}
