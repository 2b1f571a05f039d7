//go:build integration

package web

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/snapshot"
)

func TestThePageFollowsTheService(t *testing.T) {
	b := newBackend(t, func(c *config.Config) { c.Campaigns = []config.Campaign{{Name: markupName, Question: c.Question}} })
	s := serve(t, b, config.Web{})
	page := openPage(t, s.URL())
	page.sees("#notice", "waiting for the topic")
	page.snap("waiting")

	s.Publish(b.step())
	page.sees("#notice", "The graph is empty")

	s.Publish(b.step(edges("ann", "bob", "bob", "..", "x", "y")...))
	page.sees("#seeds", "ann")
	page.sees("#links", "x")
	page.sees("#forest", "bob")
	page.sees("#reach", "3")

	b.status.Store(&Status{KafkaLag: 4321})
	s.Publish(b.step(edges(markupName, "ann", "..", "张伟/%")...))
	page.sees("#reach", "5")
	page.sees("#lag", "4,321")
	for _, part := range []string{"#seeds", "#links", "#moves", "#forest", "#campaigns"} {
		page.sees(part, markupName)
	}
	page.holds(`document.querySelector("#reach-chart canvas").getContext("2d").getImageData(0, 0, 2000, 400).data.some(Boolean)`)

	page.do(chromedp.Click("#pause"))
	page.sees("#status", "Paused")
	page.do(chromedp.Click("#pause"))
	page.sees("#status", "Live")

	page.search("..")
	page.sees("#person h2", "..")
	page.sees("#person .chips", "张伟/%")
	page.holds(fmt.Sprintf(`[...document.querySelectorAll("#person .path a")].map(a => a.textContent).join("|") === %q`,
		markupName+"|ann|bob|.."))
	page.do(chromedp.Click("#person .path a"))
	page.sees("#person h2", markupName)
	page.sees("#person .chip.seed", "seed")
	page.holds(`!document.querySelector("img[src=x], [onerror]")`)
	page.snap("markup")

	long := strings.Repeat("W", 250)
	s.Publish(b.step(edges(long, markupName)...))
	page.sees("#person .path", long)
	page.do(chromedp.EmulateViewport(360, 740))
	page.holds(`innerWidth === 360 && document.documentElement.scrollWidth <= 360`)
	page.snap("long-names")
	page.expectNoComplaints()

	s.Publish(b.step(snapshot.Change{Op: snapshot.RemoveNode, From: markupName}))
	page.sees("#person", "Nobody of that name")

	s.stop()
	page.sees("#banner", "has not answered since")
	page.snap("away")

	// A new process starts again from epoch 1, with a token.
	b = newBackend(t)
	b.status.Store(&Status{Role: Standby})
	s = serve(t, b, config.Web{HTTP: s.Addr(), HTTPToken: "sesame"})
	page.sees("#notice", "needs its token")
	page.snap("locked")
	page.do(chromedp.SendKeys("#token", "wrong\r"))
	page.sees("#notice", "refused that token")
	page.do(chromedp.SendKeys("#token", "sesame\r"))
	page.sees("#notice", "Standing by")
	b.status.Store(&Status{Role: Leader})
	s.Publish(b.step(edges("zoe", "bob")...))
	page.sees("#seeds", "zoe")
	page.do(chromedp.Reload())
	page.sees("#forest", "zoe")
}
