//go:build integration

package web

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

var screenshots = flag.String("screenshots", "", "a folder to save pictures of the page's states in")

// browserPage is a tab of headless Chromium, found on PATH.
type browserPage struct {
	t   *testing.T
	ctx context.Context

	mu         sync.Mutex
	complaints []string // the browser's log, in which policy violations and failed requests appear
}

// openPage fails the test on any dialog, uncaught exception or request to another origin.
func openPage(t *testing.T, url string) *browserPage {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	p := &browserPage{t: t}
	p.ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		switch event := event.(type) {
		case *cdppage.EventJavascriptDialogOpening:
			t.Errorf("a dialog opened: %s", event.Message)
		case *runtime.EventExceptionThrown:
			t.Errorf("uncaught: %+v", event.ExceptionDetails.Exception)
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(event.Request.URL, url+"/") {
				t.Errorf("the page asked for %s", event.Request.URL)
			}
		case *log.EventEntryAdded:
			if event.Entry.Level == "error" {
				p.mu.Lock()
				p.complaints = append(p.complaints, event.Entry.Text+" "+event.Entry.URL)
				p.mu.Unlock()
			}
		}
	}))
	t.Cleanup(cancel)
	p.do(chromedp.Navigate(url))
	return p
}

func (p *browserPage) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func (p *browserPage) holds(condition string) {
	p.t.Helper()
	natstest.Eventually(p.t, condition, func() bool {
		holds, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool](condition))
		if err != nil || !holds {
			time.Sleep(100 * time.Millisecond)
		}
		return err == nil && holds
	})
}

// sees waits until a visible element has the text.
func (p *browserPage) sees(selector, text string) {
	p.t.Helper()
	p.holds(fmt.Sprintf(`[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))`,
		selector, text))
}

func (p *browserPage) search(name string) {
	p.t.Helper()
	p.do(chromedp.SendKeys("#search-name", name+"\r"))
}

func (p *browserPage) expectNoComplaints() {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.complaints) > 0 {
		p.t.Errorf("the browser logged: %q", p.complaints)
	}
}

func (p *browserPage) snap(name string) {
	if *screenshots != "" {
		picture := must(chromedp.Run(p.ctx, chromedp.FullScreenshot(100)))
		must(0, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
	}
}
