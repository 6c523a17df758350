//go:build e2e

package systest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/veriloop/veriloop/shared/wire"
)

type page struct {
	t   *testing.T
	ctx context.Context
}

// openBrowser fails the test if the console ever shows an error.
func openBrowser(t *testing.T) page {
	ctx, cancelTimeout := context.WithTimeout(context.Background(), 2*patience)
	ctx, cancelBrowser := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.NoSandbox, chromedp.WindowSize(1400, 900), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	ctx, cancel := chromedp.NewContext(ctx)
	check(t, chromedp.Do(ctx, chromedp.Navigate("about:blank")))
	console, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range console {
			if err != nil {
				return
			}
			t.Errorf("the console says: %+v", message)
		}
	}()
	t.Cleanup(func() {
		cancel()
		<-done
		cancelBrowser()
		cancelTimeout()
	})
	return page{t, ctx}
}

func (p page) do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	check(p.t, chromedp.Do(p.ctx, actions...))
}

func (p page) eval(expression string) string {
	p.t.Helper()
	s, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	check(p.t, err)
	return s
}

func (p page) shows(selector, text string) {
	p.t.Helper()
	eventually(p.t, selector+" shows "+text, func() bool {
		return strings.Contains(p.eval(fmt.Sprintf("document.querySelector(%q)?.textContent", selector)), text)
	})
}

func TestE2EAClickStopsOneRobot(t *testing.T) {
	browser := openBrowser(t)
	p := veriloop(t, "run", "--robots", "3", "--http", "127.0.0.1:0", "--out", ".")
	browser.do(chromedp.Navigate(p.says(`dashboard is at (\S+)`)))
	browser.shows("#tally", "3 running")
	const place = `document.querySelector("#plot [data-robot=r3] .body").getAttribute("transform")`
	start := browser.eval(place)
	eventually(t, "r3 moves", func() bool { return browser.eval(place) != start })
	browser.shows("#knows", "y2")
	browser.shows("#wire", "One of the 2 columns is real")

	browser.do(chromedp.Click(`#fleet [data-robot="r2"]`))
	browser.shows("#launch", "Attack r2")
	browser.do(chromedp.Click("#launch"))
	browser.shows("#tally", "2 running · 1 tampered")
	browser.shows("#state", "tampered")

	browser.do(chromedp.Navigate("about:blank"))
	p.terminate(3)
	browser.do(chromedp.Navigate("file://" + p.path("report.html")))
	browser.shows(".verdict", "Of 3 robots, 1 detected tampering")
	if n := browser.eval(`document.querySelectorAll("figure svg").length`); n != "16" {
		t.Errorf("the report has %s figures", n)
	}
}

func TestE2EAnAttackedRobotDrivesOnWithItsSpare(t *testing.T) {
	browser := openBrowser(t)
	p := veriloop(t, "run", "--set", "clouds=2", "--http", "127.0.0.1:0", "--out", ".")
	browser.do(chromedp.Navigate(p.says(`dashboard is at (\S+)`)))
	browser.shows("#lanes", "cloud 2")
	browser.shows("#target", "Make cloud 1 cheat")
	browser.do(chromedp.Click("#launch"))
	browser.shows("#lanes .banned", "cloud 1")
	browser.shows("#reason", "Cloud 1 failed a check")
	browser.shows("#reason", "The robot goes on with cloud 2")
	browser.shows("#tally", "1 running · 1 banned a cloud")
	const place = `document.querySelector("#plot .body").getAttribute("transform")`
	atTheBan := browser.eval(place)
	eventually(t, "r1 drives on", func() bool { return browser.eval(place) != atTheBan })

	browser.do(chromedp.Navigate("about:blank"))
	p.terminate(130)
	browser.do(chromedp.Navigate("file://" + p.path("report.html")))
	browser.shows(".verdict", "cloud 1 is banned from step")
	browser.shows("figure", "banned from here on")
}

func TestE2EATeamIsShownLive(t *testing.T) {
	browser := openBrowser(t)
	formation := veriloop(t, "run", "formation", "--set", "duration=3600", "--http", "127.0.0.1:0", "--out", ".")
	browser.do(chromedp.Navigate(formation.says(`dashboard is at (\S+)`)))
	browser.shows("#signals", "Members present, of 6")
	browser.shows("#wire", "under a one-time mask")
	eventually(t, "a hexagon", func() bool { return browser.eval(`document.querySelector("#plot .outline")?.points.length`) == "6" })
	browser.do(chromedp.Click("#launch"))
	browser.shows("#state", "tampered")
	browser.do(chromedp.Navigate("about:blank"))
	formation.kill()

	charging := veriloop(t, "run", "charging", "--set", "duration=3600", "--http", "127.0.0.1:0", "--out", ".")
	browser.do(chromedp.Navigate(charging.says(`dashboard is at (\S+)`)))
	browser.shows("#signals", "was never over its limit")
	browser.do(chromedp.Click(`#fleet [data-robot="c50"]`))
	browser.shows("#signals", "as c50 verified it")
	browser.do(chromedp.Navigate("about:blank"))
}

func TestE2EStrangersTextStaysText(t *testing.T) {
	const markup = `<script>window.hit=1</script><img src=x onerror="window.hit=1">`
	browser, s := openBrowser(t), newSite(t)
	s.scenario = writeFile(t, "<img src=x onerror=hit=1>.yaml", strings.Replace(holding, "type: pi", "name: '"+markup+"'", 1))
	p := veriloop(t, "robot", s.scenario, "--broker", s.url, "--http", "127.0.0.1:0", "--out", ".")
	inspector := veriloop(t, "inspect", "--broker", s.url)
	inspector.says("connected")
	browser.do(chromedp.Navigate(p.says(`dashboard is at (\S+)`)))
	browser.shows("#about", "<img src=x")
	if hidden := browser.eval(`document.querySelector("#attack").hidden`); hidden != "true" {
		t.Error("a lone robot's dashboard offers attacks")
	}

	s.scriptedCloud(func(_ string, request, _ []byte, send func([]byte)) {
		send(wire.Reply{Header: must(wire.ParseRequest(request)).Header, Error: "bad-key: \x1b[2J" + markup}.Marshal())
	})
	harmless := func(selector string) {
		browser.shows(selector, markup)
		if browser.eval(`window.hit || document.images.length`) != "0" {
			t.Error("the markup took effect")
		}
	}
	harmless("#reason")
	p.exits(4)
	browser.do(chromedp.Navigate("file://" + p.path("report.html")))
	harmless(".verdict")
	eventually(t, "the inspector shows it", func() bool { return strings.Contains(inspector.stdout.String(), "bad-key") })
	for _, out := range []string{p.stdout.String() + p.stderr.String(), inspector.stdout.String()} {
		if strings.Contains(out, "\x1b") || !strings.Contains(out, `\x1b[2J<script>`) {
			t.Errorf("the terminal got %q", out)
		}
	}
}
