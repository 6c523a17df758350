package status

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

func follow(t *testing.T) (*Board, *broker.Broker) {
	server, err := broker.New(broker.Config{Listeners: []string{"127.0.0.1:0"}, Access: broker.AnonymousOnLoopback})
	if err != nil || server.Start() != nil {
		t.Fatal("no broker: ", err)
	}
	t.Cleanup(server.Close)
	b, err := Follow(link.Config{URL: server.URLs()[0] + "?token=hunter2"})
	if err != nil || b.Wait(t.Context()) != nil {
		t.Fatal("no link: ", err)
	}
	t.Cleanup(b.Close)
	return b, server
}

func (b *Board) hear(id, payload string) {
	b.receive(link.Message{Topic: wire.Statuses.Topic(id), Payload: []byte(payload), Retained: true})
}

func get(b *Board, url string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	b.Page("127.0.0.1:0").ServeHTTP(w, httptest.NewRequest(http.MethodGet, url, nil))
	return w
}

func TestTheTable(t *testing.T) {
	b, _ := follow(t)
	b.hear("r10", `{"v":1,"state":"tampered","k":200,"missed":3,"reason":"a reply failed verification"}`)
	b.hear("arm", `{"v":1,"state":"offline","k":0,"missed":0,"reason":"the connection was lost"}`)
	b.hear("r3", `[]`)
	b.hear("gone", `{"state":"running"}`)
	b.hear("gone", ``)
	b.receive(link.Message{Topic: "plant/r2/status", Payload: []byte(`{"state":"running","k":7,"clouds":3,"answering":2,"alarms":1,"version":"1.2.0",
		"effective":"2027-01-05T14:00:00Z","next":"2027-02-01T00:00:00Z","rejected":true}`)})
	f := b.Fleet()
	f.Time = f.Robots[1].Heard.Add(61 * time.Second)
	const want = `ROBOT  STATE       STEP  MISSED  HEARD     CLOUDS  VERSION  EFFECTIVE             REASON
arm    offline     -     -       earlier   -       -        -                     the connection was lost
r2     running     7     0       1m1s ago  2/3     1.2.0    2027-01-05T14:00:00Z  it has refused a change of its scenario; see its own log; next version at 2027-02-01T00:00:00Z; 1 alarm
r3     unreadable  -     -       earlier   -       -        -
r10    tampered    200   3       earlier   -       -        -                     a reply failed verification
4 robots: 1 running, 1 tampered, 1 offline, 1 unreadable.
`
	if got := f.Table(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestARobotWhoseBrokerDiedIsNotShownAsRunning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &Board{Link: new(link.Link), robots: map[string]Robot{}}
		live := func(id string) {
			b.receive(link.Message{Topic: wire.Statuses.Topic(id), Payload: []byte(`{"state":"running"}`)})
		}
		expect := func(want string) {
			t.Helper()
			var got []string
			for _, r := range b.Fleet().Robots {
				got = append(got, r.State)
			}
			if strings.Join(got, " ") != want {
				t.Errorf("got %v, want %s", got, want)
			}
		}
		b.hear("r1", `{"state":"running"}`)
		b.hear("r2", `{"state":"running"}`)
		b.hear("r3", `{"state":"completed"}`)
		time.AfterFunc(time.Second, func() { live("r2") })
		b.Settle(t.Context())
		expect("silent running completed")
		time.Sleep(patience)
		live("r1")
		b.hear("r2", `{"state":"running","k":1}`) // stored, and sent again after a reconnection
		expect("running silent completed")
	})
}

func TestARobotsTextStaysText(t *testing.T) {
	b, _ := follow(t)
	b.hear("r1", `{"version":"<b>\t","effective":"\u001b\n","next":"\r","state":"\"><b>\u001b[2J\t","reason":"<script>alert(1)</script>\nr2 running\r\u009b\u202e"}`)
	b.hear("<i>", `{"state":"running"}`)
	if table := b.Fleet().Table(); strings.ContainsAny(table, "\x1b\t\r\u009b\u202e") || strings.Count(table, "\n") != 3 || !strings.Contains(table, "1 other") {
		t.Errorf("got %q", table)
	}
	for _, path := range []string{"/", "/status.json"} {
		body := get(b, "http://127.0.0.1"+path).Body.String()
		if strings.Contains(body, "<script") || strings.Contains(body, "<b>") || strings.Contains(body, "hunter2") || !strings.Contains(body, "alert(1)") {
			t.Errorf("%s: got %s", path, body)
		}
	}
	if w := get(b, "http://rebound.example/"); w.Code != http.StatusForbidden {
		t.Errorf("another site's name got %d", w.Code)
	}
}

func TestABrokerCannotFillABoard(t *testing.T) {
	b, _ := follow(t)
	long := fmt.Sprintf(`{"state":%q,"reason":%[1]q}`, strings.Repeat("x", 2000))
	for i := range maxRobots + 10 {
		b.hear(fmt.Sprint("r", i), long)
	}
	b.hear("r1", `{"state":"running"}`+strings.Repeat(" ", maxPayload))
	f := b.Fleet()
	if r := f.Robots[0]; len(f.Robots) != maxRobots || len(r.State+r.Reason) != maxState+maxReason || f.Robots[1].State != Unreadable || f.Problem == "" {
		t.Errorf("%d robots, such as %+v; problem %q", len(f.Robots), r, f.Problem)
	}
}

func TestALostBrokerIsShown(t *testing.T) {
	b, server := follow(t)
	before := b.Fleet()
	server.Close()
	for deadline := time.Now().Add(30 * time.Second); b.Err() == nil && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	if f := b.Fleet(); !f.Differs(before) || !strings.Contains(f.Table(), "out of date") || !strings.Contains(get(b, "http://localhost/").Body.String(), "out of date") {
		t.Errorf("got %s", f.Table())
	}
}
