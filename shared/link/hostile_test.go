package link

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"github.com/veriloop/veriloop/shared/wire"
	"github.com/veriloop/veriloop/shared/wsconn"
)

// These tests play a broker that does what no real one would.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds every wait. It only ends a test that has already failed.
const patience = 30 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened: ", what)
		}
	}
}

// A mock is the broker's end of a link.
type mock struct {
	t     *testing.T
	link  *Link
	conns chan net.Conn

	mu  sync.Mutex
	log bytes.Buffer
}

func (m *mock) Write(p []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.log.Write(p)
}

func (m *mock) logged(text string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Contains(m.log.String(), text)
}

func newMock(t *testing.T, scheme string, s Session) *mock {
	m := &mock{t: t, conns: make(chan net.Conn, 100)}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = l.Close() })
	go func() {
		if scheme == "ws" {
			_ = http.Serve(l, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if ws, err := (&websocket.Upgrader{WriteBufferSize: 64 << 20}).Upgrade(w, r, nil); err == nil {
					m.conns <- wsconn.New(ws)
				}
			}))
		}
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			m.conns <- conn
		}
	}()
	m.open(scheme+"://"+l.Addr().String(), s)
	return m
}

func (m *mock) open(url string, s Session) {
	var err error
	m.link, err = Open(Config{URL: url + "/mqtt?token=hunter2", ClientID: "r1", Log: slog.New(slog.NewTextHandler(m, nil))}, s)
	check(m.t, err)
	m.t.Cleanup(func() {
		m.link.Close()
		if m.logged("hunter2") || strings.Contains(m.link.Err().Error(), "hunter2") {
			m.t.Error("the URL's query was shown")
		}
	})
}

// answer takes the next connection, and answers its CONNECT with the code.
func (m *mock) answer(code byte) net.Conn {
	m.t.Helper()
	select {
	case conn := <-m.conns:
		m.t.Cleanup(func() { _ = conn.Close() })
		check(m.t, conn.SetDeadline(time.Now().Add(patience)))
		m.read(conn)
		m.write(conn, []byte{0x20, 2, 0, code})
		return conn
	case <-time.After(patience):
		m.t.Fatal("no connection came")
		return nil
	}
}

func (m *mock) read(conn net.Conn) packets.ControlPacket {
	m.t.Helper()
	p, err := packets.ReadPacket(conn)
	check(m.t, err)
	return p
}

func (m *mock) write(conn net.Conn, data ...[]byte) {
	m.t.Helper()
	_, err := conn.Write(bytes.Join(data, nil))
	check(m.t, err)
}

// grant answers the next packet, which must be a subscription to the filter.
func (m *mock) grant(conn net.Conn, filter string) {
	m.t.Helper()
	s, ok := m.read(conn).(*packets.SubscribePacket)
	if !ok || s.Topics[0] != filter {
		m.t.Fatalf("got %v in place of a subscription to %s", s, filter)
	}
	m.write(conn, []byte{0x90, 3, byte(s.MessageID >> 8), byte(s.MessageID), 0})
}

func packet(first byte, body []byte) []byte {
	return append(binary.AppendUvarint([]byte{first}, uint64(len(body))), body...)
}

func publication(topic string, size int) []byte {
	return packet(0x30, append(append([]byte{0, byte(len(topic))}, topic...), make([]byte, size)...))
}

func TestABrokerThatBreaksTheRulesIsLeft(t *testing.T) {
	for name, data := range map[string][]byte{
		"QoS 1":            packet(0x32, []byte("\x00\x01t\x00\x01x")),
		"QoS 2":            packet(0x34, []byte("\x00\x01t\x00\x01x")),
		"a huge QoS 2":     []byte("\x34\xff\xff\xff\x7f"),
		"PUBREC":           packet(0x50, []byte{0, 1}),
		"PUBREL":           packet(0x62, []byte{0, 1}),
		"a huge SUBACK":    []byte("\x90\xff\xff\xff\x7f"),
		"SUBSCRIBE":        packet(0x82, []byte("\x00\x01\x00\x01t\x00")),
		"an endless count": []byte("\x30\xff\xff\xff\xff\xff"),
	} {
		t.Run(name, func(t *testing.T) {
			m := newMock(t, "tcp", Session{Handle: func(Message) { t.Error("it was delivered") }})
			conn := m.answer(0)
			check(t, m.link.Wait(t.Context()))
			m.write(conn, data)
			if answer, err := io.ReadAll(conn); err != nil || len(answer) > 0 {
				t.Errorf("the link answered %q, %v", answer, err)
			}
			eventually(t, "the link says why", func() bool { return m.logged(errProtocol.Error()) })
		})
	}
}

func allocated() int {
	var s runtime.MemStats
	runtime.ReadMemStats(&s)
	return int(s.TotalAlloc)
}

func TestAnOversizedMessageIsSkippedUnread(t *testing.T) {
	for _, scheme := range []string{"tcp", "ws"} {
		var got atomic.Value
		m := newMock(t, scheme, Session{Handle: func(m Message) { got.CompareAndSwap(nil, fmt.Sprint(m.Topic, len(m.Payload))) }})
		conn := m.answer(0)
		data := append(publication("huge", 21<<20), publication("largest", wire.MaxMessage)...) // in one frame
		before := allocated()
		_, err := conn.Write(data)
		check(t, err)
		eventually(t, "a message comes", func() bool { return got.Load() != nil })
		if used := allocated() - before; got.Load() != fmt.Sprint("largest", wire.MaxMessage) || used > 5*wire.MaxMessage {
			t.Errorf("%s: got %s, with %d bytes", scheme, got.Load(), used)
		}
	}
}

func TestAnswersThatAreNeverReadTakeBoundedMemory(t *testing.T) {
	live := func() int {
		var s runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&s)
		return int(s.HeapAlloc)
	}
	o := newOutbox()
	o.setOpen(true)
	before := live()
	for i := range 600_000 {
		o.put(outgoing{Message: Message{Topic: wire.Replies.Topic(fmt.Sprint("r", i))}})
	}
	if held := live() - before; held > maxQueued || o.dropped > 550_000 {
		t.Errorf("%d topics wait in %d bytes", 600_000-o.dropped, held)
	}
}

func TestWebSocketGreetings(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"refused: the WebSocket was answered with HTTP 403": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) },
		"\"the WebSocket was answered with HTTP 502":        func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) },
		"is too long": func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("X", strings.Repeat("x", 2*maxGreeting)) },
	} {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		m := &mock{t: t}
		m.open("ws"+strings.TrimPrefix(server.URL, "http"), Session{})
		eventually(t, want, func() bool { return m.logged(want) })
	}
}

func TestWhichAnswersToConnectAreRefusals(t *testing.T) {
	for code, refusal := range map[byte]bool{1: true, 2: true, 3: false, 4: true, 5: true} {
		m := newMock(t, "tcp", Session{})
		m.answer(code)
		eventually(t, "the attempt ends", func() bool { return m.logged("no link") })
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		if err := m.link.Wait(ended); errors.Is(err, ErrRefused) != refusal {
			t.Errorf("CONNACK %d: %v", code, err)
		}
	}
}

func TestRepeatedTakeoversAreNamedAndPaced(t *testing.T) {
	t.Parallel()
	began := time.Now()
	m := newMock(t, "tcp", Session{})
	for i := range 3 {
		conn := m.answer(0)
		check(t, m.link.Wait(t.Context()))
		if m.logged("same id") != (i == 2) {
			t.Errorf("wrong after %d takeovers", i)
		}
		check(t, conn.Close())
		eventually(t, "the link is down", func() bool { return m.link.Err() != nil })
	}
	if took := time.Since(began); took < 2*connectInterval {
		t.Errorf("three connections came within %v", took)
	}
}

func TestOnlyTheProbesReturnEndsSharing(t *testing.T) {
	t.Parallel()
	const shared, plain = "$share/g/plant/+/req", "plant/+/req"
	got := make(chan string, 10)
	m := newMock(t, "tcp", Session{Filters: []string{shared}, Handle: func(m Message) { got <- m.Topic }})
	// next shows that the link has sent nothing else.
	next := func(conn net.Conn) {
		t.Helper()
		check(t, m.link.Wait(t.Context()))
		m.link.Publish(Message{Topic: "next"})
		if p, ok := m.read(conn).(*packets.PublishPacket); !ok || p.TopicName != "next" {
			t.Fatalf("got %v", p)
		}
	}
	conn := m.answer(0)
	m.grant(conn, shared)
	probe := m.read(conn).(*packets.PublishPacket).TopicName
	next(conn)
	m.write(conn, publication(probe, 0), publication(probe, 0), publication("plant/r1/req", 0))
	m.grant(conn, plain)
	if <-got != "plant/r1/req" {
		t.Error("the probe was taken for a request")
	}
	eventually(t, "the link says so", func() bool { return m.logged("no shared subscriptions") })
	next(conn)
	check(t, conn.Close())

	conn = m.answer(0) // a broker that closes for the probe gets no other
	m.grant(conn, shared)
	m.read(conn)
	check(t, conn.Close())
	conn = m.answer(0)
	m.grant(conn, shared)
	next(conn)
}
