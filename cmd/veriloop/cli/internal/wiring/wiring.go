// Package wiring joins the long-lived parts of a process with fx. Each function
// returns one part; [Start] starts them in the order of their needs.
package wiring

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"go.uber.org/dig"
	"go.uber.org/fx"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/internal/site/inspect"
	"github.com/veriloop/veriloop/shared/link"
)

const (
	localTimeout = 10 * time.Second // to connect to the broker in this process
	stopTimeout  = 1500 * time.Millisecond
)

// A ConfigError is a part's refusal of its configuration.
type ConfigError struct{ error }

func (e ConfigError) Unwrap() error { return e.error }

// Start starts the parts, and returns the function that stops them. Signals are
// the caller's business: fx's own handling can skip the stop hooks.
func Start(log *slog.Logger, parts ...fx.Option) (stop func(), err error) {
	app := fx.New(fx.NopLogger, fx.Supply(log), fx.Provide(newMonitor), fx.Options(parts...))
	if err := app.Err(); err != nil {
		return nil, ConfigError{dig.RootCause(err)}
	}
	if err := app.Start(context.Background()); err != nil {
		return nil, err
	}
	return sync.OnceFunc(func() {
		ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
		defer cancel()
		if err := app.Stop(ctx); err != nil {
			log.Warn("did not stop cleanly", "error", err)
		}
	}), nil
}

// An Uplink is the broker that this process's clients use.
type Uplink struct {
	// The fields are valid once the parts have started.
	Config link.Config
	URLs   []string // all listeners, if the broker is in this process
}

// await waits for a client of a local broker; a remote one may come later.
func (u *Uplink) await(wait func(context.Context) error) error {
	if u.URLs == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), localTimeout)
	defer cancel()
	return wait(ctx)
}

// Remote makes another process's broker the Uplink.
func Remote(c link.Config) fx.Option { return fx.Supply(&Uplink{Config: c}) }

// Broker runs a broker, with the attacker's hook if a is not nil. Its first
// listener is the Uplink.
func Broker(c site.Config, a *attacker.Attacker) fx.Option {
	provide := func(lc fx.Lifecycle, log *slog.Logger, m *monitor) (*Uplink, error) {
		c.Log = log
		watcher := &site.Watcher{Dir: c.IdentityDir, Log: log}
		if c.IdentityDir != "" {
			c.Refresh = watcher.Refresh
		}
		b, err := broker.New(c.Config)
		if err == nil && a != nil {
			err = b.AddHook(a.Hook(b.Publish))
		}
		if err != nil {
			return nil, err
		}
		m.watchBroker(b)
		u := new(Uplink)
		lc.Append(fx.StartStopHook(func() error {
			if err := b.Start(); err != nil {
				return err
			}
			u.URLs = b.URLs()
			u.Config = link.Config{URL: u.URLs[0], Log: log, Patient: true}
			for _, url := range u.URLs {
				log.Info("the broker is listening", "url", url, "anonymous", c.Access != broker.IdentifiedOnly)
			}
			return nil
		}, b.Close))
		if c.IdentityDir != "" {
			lc.Append(background(func(ctx context.Context) { watcher.Run(ctx, b) }))
		}
		return u, nil
	}
	return fx.Options(fx.Provide(provide), fx.Invoke(func(*Uplink) {}))
}

// background runs f from start to stop. fx's own context ends with the start.
func background(f func(context.Context)) fx.Hook {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	return fx.StartStopHook(func() { running.Go(func() { f(ctx) }) }, func() {
		cancel()
		running.Wait()
	})
}

// A Cloud holds the process's worker, once started.
type Cloud struct{ *cloud.Worker }

// Worker runs a cloud worker on the Uplink: a rogue one if a is not nil.
func Worker(e *cloud.Evaluator, teams []*cloud.Gatherer, group string, a *attacker.Attacker) fx.Option {
	provide := func(lc fx.Lifecycle, u *Uplink, m *monitor) *Cloud {
		start, c := cloud.Start, new(Cloud)
		if a != nil {
			start = a.StartWorker
		}
		m.watchCloud(c)
		lc.Append(fx.StartStopHook(func() (err error) {
			c.Worker, err = start(e, cloud.Config{Link: u.Config, Group: group, Teams: teams})
			return err
		}, func() { c.Close() }))
		lc.Append(fx.StartHook(func() error { return u.await(c.Wait) }))
		return c
	}
	return fx.Options(fx.Provide(provide), fx.Invoke(func(*Cloud) {}))
}

// Mirror publishes the JSON mirror on the Uplink.
func Mirror() fx.Option {
	return fx.Invoke(func(lc fx.Lifecycle, u *Uplink) {
		var l *link.Link
		lc.Append(fx.StartStopHook(func() (err error) {
			l, err = inspect.Follow(u.Config, "+", true, nil)
			return err
		}, func() { l.Close() }))
		lc.Append(fx.StartHook(func() error { return u.await(l.Wait) }))
	})
}
