package link

import (
	"fmt"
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

func TestListsOfAddresses(t *testing.T) {
	for list, want := range map[string]string{
		"tcp://a,mqtts://b:9":                   "[tcp://a:1883 ssl://b:9]",
		"nats://a, nats+tls://[::1]":            "[nats://a:4222 nats+tls://[::1]:4222]",
		"wss://a/?t=hunter2,3,wss://b/?hunter2": "[wss://a:443/?t=hunter2,3 wss://b:443/?hunter2]",
		"tcp://a:1883,b:1883":                   "each address of a list is a whole URL",
		"tcp://a,b":                             "each address of a list is a whole URL",
		"tcp://a,":                              "each address of a list is a whole URL",
		"tcp://a,http://b":                      `"http://b" is not a broker's URL`,
		"nats://a,wss://b?hunter2":              "mixes addresses",
	} {
		urls, err := ParseURLs(list)
		if got := fmt.Sprint(urls, err); !strings.Contains(got, want) || strings.Contains(fmt.Sprint(Redact(list), err), "hunter2") {
			t.Errorf("%s: got %s", list, got)
		}
	}
	if _, err := ParseURL("nats://a"); err == nil || !strings.Contains(err.Error(), "MQTT listeners") {
		t.Errorf("a robot may use NATS: %v", err)
	}
}

func TestOutboxKeepsTheLatestAndAcrossAnOutageOnlyTheRetained(t *testing.T) {
	o := newOutbox()
	drain := func() (all string) {
		for m, ok := o.take(); ok; m, ok = o.take() {
			all += string(m.Payload)
			o.sent()
		}
		return all
	}
	fill := func() {
		o.put(outgoing{Message: Message{Topic: "req", Payload: []byte("1")}})
		o.put(outgoing{Message: Message{Topic: "status", Payload: []byte("s"), Retained: true}})
		o.put(outgoing{Message: Message{Topic: "req", Payload: []byte("2")}})
		o.put(outgoing{Message: Message{Topic: "huge", Payload: make([]byte, maxQueued)}})
	}
	o.setOpen(true)
	fill()
	if drain() != "2s" {
		t.Error("while open")
	}
	fill()
	o.setOpen(false)
	if drain() != "s" || o.load().Waiting != 0 {
		t.Error("across an outage")
	}
}
