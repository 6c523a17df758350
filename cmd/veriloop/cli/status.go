package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/site/status"
	"github.com/veriloop/veriloop/shared/link"
)

// brokerPatience is how long `status` tries to connect, unless it keeps running.
const brokerPatience = 4 * time.Second

type statusFlags struct {
	link        linkFlags
	watch, json bool
	http        string
}

func (a *app) statusCommand() *cobra.Command {
	var s statusFlags
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show every robot on a broker",
		Long: `Show every robot on a broker, by what it last said on its status topic. With
--watch or --http, go on until interrupted.`,
		Example: `  veriloop status
  veriloop status --watch --broker ssl://broker:8883 --credentials fleet/clients/observer
  veriloop status --http 127.0.0.1:8081`,
		Args: needs("", 0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.status(cmd.Context(), s) },
	}
	s.link.bind(cmd)
	cmd.Flags().BoolVar(&s.watch, "watch", false, "print again when something changes, at most once a second")
	cmd.Flags().BoolVar(&s.json, "json", false, "print a line of JSON in place of each table")
	cmd.Flags().StringVar(&s.http, "http", "", "serve a page, /status.json, /metrics and /healthz on this `ADDR`")
	return cmd
}

func (a *app) status(ctx context.Context, s statusFlags) error {
	once, log := !s.watch && s.http == "", a.log
	if once && a.level > slog.LevelDebug { // the table or the error says it all
		log = nil
	}
	config, err := s.link.config("observer", log)
	if err != nil {
		return err
	}
	board, err := status.Follow(config)
	if err != nil {
		return err
	}
	defer board.Close()
	stop, err := start(a.log, wiring.Status(board),
		wiring.HTTP(s.http, board.Page(s.http), func(url string) { a.tell(slog.LevelInfo, "the status page is at "+url) }))
	if err != nil {
		return err
	}
	defer stop()

	connecting, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	if err := board.Wait(connecting); ctx.Err() == nil && err != nil && (once || errors.Is(err, link.ErrRefused)) {
		return &exitError{exitLink, fmt.Errorf("cannot connect to %w", err)}
	}
	board.Settle(ctx)
	switch {
	case s.watch:
		return a.watchStatus(ctx, board, s.json)
	case ctx.Err() == nil && (once || s.json):
		if err := a.printStatus(board.Fleet(), s.json); once || err != nil {
			return err
		}
	case once:
		return ctx.Err()
	}
	<-ctx.Done()
	return nil
}

func (a *app) watchStatus(ctx context.Context, board *status.Board, asJSON bool) error {
	redraw := !asJSON && term.IsTerminal(int(os.Stdout.Fd())) && os.Getenv("TERM") != "dumb"
	for shown := (status.Fleet{}); ctx.Err() == nil; {
		if f := board.Fleet(); redraw || f.Differs(shown) {
			if redraw {
				fmt.Fprint(a.stdout, "\x1b[H\x1b[J")
			}
			if !asJSON {
				fmt.Fprintln(a.stdout, f.Broker, "at", f.Time.Format(time.DateTime))
			}
			if err := a.printStatus(f, asJSON); err != nil && ctx.Err() == nil {
				return err
			}
			shown = f
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
	return nil
}

func (a *app) printStatus(f status.Fleet, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(a.stdout).Encode(f)
	}
	_, err := fmt.Fprint(a.stdout, f.Table())
	return err
}
