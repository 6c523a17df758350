// Package logging makes structured logs that no peer can flood.
package logging

import (
	"context"
	"io"
	"log/slog"
	"sync"

	"golang.org/x/time/rate"
)

// Each kind of message may come burst times at once, and then once a second.
const burst = 10

// New returns a logger that writes text or JSON lines, and limits each message's
// rate. Messages must be constants: what a peer chooses goes in attributes.
func New(w io.Writer, json bool, level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	var h slog.Handler = slog.NewTextHandler(w, options)
	if json {
		h = slog.NewJSONHandler(w, options)
	}
	return slog.New(limited{h, &budgets{byMessage: map[string]*budget{}}})
}

type limited struct {
	slog.Handler
	budgets *budgets
}

type budgets struct {
	mu        sync.Mutex
	byMessage map[string]*budget
}

type budget struct {
	limiter    *rate.Limiter
	suppressed int
}

// spend returns whether the message may pass, and how many before it did not.
func (b *budgets) spend(message string) (suppressed int, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	m := b.byMessage[message]
	if m == nil {
		m = &budget{limiter: rate.NewLimiter(1, burst)}
		b.byMessage[message] = m
	}
	if !m.limiter.Allow() {
		m.suppressed++
		return 0, false
	}
	suppressed, m.suppressed = m.suppressed, 0
	return suppressed, true
}

func (l limited) Handle(ctx context.Context, r slog.Record) error {
	suppressed, ok := l.budgets.spend(r.Message)
	if !ok {
		return nil
	}
	if suppressed > 0 {
		r = r.Clone()
		r.AddAttrs(slog.Int("suppressed", suppressed))
	}
	return l.Handler.Handle(ctx, r)
}

func (l limited) WithAttrs(attrs []slog.Attr) slog.Handler {
	return limited{l.Handler.WithAttrs(attrs), l.budgets}
}

func (l limited) WithGroup(name string) slog.Handler {
	return limited{l.Handler.WithGroup(name), l.budgets}
}
