package link

import (
	"strings"
	"testing"
)

// Package broker tests links against the real broker.

func TestParseURL(t *testing.T) {
	for text, want := range map[string]string{
		"tcp://a": "tcp://a:1883", "mqtts://a": "ssl://a:8883", "ws://[::1]:9/mqtt": "ws://[::1]:9/mqtt",
		"a:1883": "", "http://a": "", "tcp://": "", "tcp://a:0": "", "tcp://a:99999": "", "tcp://me:hunter2@a": "",
		"wss://a:0/?t=hunter2": "", "https://a/?t=hunter2": "", "wss://a/mqtt?t=1": "wss://a:443/mqtt?t=1",
	} {
		u, err := ParseURL(text)
		if (err == nil) != (want != "") || (err == nil && u.String() != want) || (err != nil && strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("%s: got %v, %v", text, u, err)
		}
	}
}

func TestOutboxKeepsTheLatestAndAcrossAnOutageOnlyTheRetained(t *testing.T) {
	o := newOutbox()
	drain := func() (all string) {
		for m, ok := o.take(); ok; m, ok = o.take() {
			all += string(m.Payload)
		}
		return all
	}
	fill := func() {
		o.put(Message{Topic: "req", Payload: []byte("1")})
		o.put(Message{Topic: "status", Payload: []byte("s"), Retained: true})
		o.put(Message{Topic: "req", Payload: []byte("2")})
		o.put(Message{Topic: "huge", Payload: make([]byte, maxQueued)})
	}
	o.setOpen(true)
	if fill(); drain() != "2s" {
		t.Error("while open")
	}
	fill()
	if o.setOpen(false); drain() != "s" || o.bytes != 0 {
		t.Error("across an outage")
	}
}
