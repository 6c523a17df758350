// Package cli is the command line of veriloop. It parses flags, wires the parts
// together, and prints.
//
// To add an attack to every command, write a program that registers it with
// package attacker and then calls [Main].
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/logging"
	"github.com/veriloop/veriloop/internal/files/text"
)

// An app is what every command shares.
type app struct {
	args           []string
	stdout, stderr io.Writer
	terminal       bool // stderr can redraw a line
	logFormat      string
	logLevel       string
	assignments    []string // of --set
	level          slog.Level
	log            *slog.Logger
}

// Main runs the process's command line, and exits with its status.
func Main() { os.Exit(Run()) }

// Run is [Main] for a program that has more to do: it returns the status.
func Run() int {
	// Each of these would otherwise end the process with the plant still moving.
	// They stay caught, so a second Ctrl-C cannot cut the stop short.
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	c := newConsole(ctx, os.Stdout, os.Stderr)
	defer c.flush()
	a := &app{args: os.Args[1:], stdout: c, stderr: c.messages, terminal: c.terminal}
	return a.execute(ctx)
}

// execute runs one command until it is done or ctx ends.
func (a *app) execute(ctx context.Context) int {
	root := a.rootCommand()
	root.SetArgs(append([]string{}, a.args...))
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	e, ours := errors.AsType[*exitError](err)
	switch {
	case ours:
	case a.log == nil: // cobra refused the command line
		e = &exitError{exitUsage, fmt.Errorf("%w\nhint: see %s --help", err, cmd.CommandPath())}
	case errors.Is(err, context.Canceled):
		e = &exitError{exitInterrupted, errors.New("interrupted")}
	default:
		e = &exitError{exitFailure, err}
	}
	if e.err != nil {
		fmt.Fprintln(a.stderr, "veriloop:", text.Printable(e.err.Error()))
	}
	return e.status
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "veriloop",
		Short: "Cloud control that a robot need not trust",
		Long: `Veriloop is cloud control that a robot need not trust. A robot encrypts its
signals and hides them among decoys; a cloud computes on the ciphertexts; the
robot checks each answer before it moves.

Exit status: 0 completed; 1 failure; 2 bad flag or file; 3 tampering detected;
4 link lost or refused; 5 held until a reset; 130 interrupted.`,
		Example: `  veriloop run --fast
  veriloop run --robots 6 --http 127.0.0.1:8080`,
		Version:       versionText(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := a.openLog(); err != nil {
				return err
			}
			a.warnOfRepeats(cmd)
			return nil
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("{{.Version}}\n")
	root.PersistentFlags().StringVar(&a.logFormat, "log-format", "text", "write logs in this `FORMAT`: text or json")
	root.PersistentFlags().StringVar(&a.logLevel, "log-level", "info", "log from this `LEVEL` up: debug, info, warn or error")
	completeWith(root, "log-format", "text", "json")
	completeWith(root, "log-level", "debug", "info", "warn", "error")
	root.AddCommand(a.settable(
		a.runCommand(), a.brokerCommand(), a.cloudCommand(), a.robotCommand(), a.attackerCommand(),
		a.trialsCommand(), a.sweepCommand(), a.checkCommand(), a.benchCommand(), a.inspectCommand(), a.provisionCommand(),
	)...)
	root.AddCommand(
		a.statusCommand(), a.newCommand(), a.keygenCommand(), a.resetCommand(), a.superviseCommand(), a.healthCommand(), a.versionCommand(),
	)
	watchRepeats(root)
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Example = "  source <(veriloop completion bash)"
	}
	return root
}

func (a *app) openLog() error {
	if err := a.level.UnmarshalText([]byte(a.logLevel)); err != nil {
		return fmt.Errorf("--log-level %q is not debug, info, warn or error", a.logLevel)
	}
	if a.logFormat != "text" && a.logFormat != "json" {
		return fmt.Errorf("--log-format %q is not text or json", a.logFormat)
	}
	a.log = logging.New(a.stderr, a.logFormat == "json", a.level)
	return nil
}

// tell writes a note for the person at the terminal, or a log line for a program.
func (a *app) tell(level slog.Level, note string) {
	switch {
	case a.logFormat == "json":
		a.log.Log(context.Background(), level, "note", "text", note)
	case level < a.level:
	case level == slog.LevelWarn:
		fmt.Fprintln(a.stderr, "warning:", text.Line(note))
	default:
		fmt.Fprintln(a.stderr, text.Line(note))
	}
}
