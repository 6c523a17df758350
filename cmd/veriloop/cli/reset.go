package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/latch"
)

func (a *app) resetCommand() *cobra.Command {
	var dir, id string
	cmd := &cobra.Command{
		Use:     "reset --state-dir DIR",
		Short:   "Clear a robot's tamper stop, hold and bans",
		Example: "  veriloop reset --state-dir /var/lib/veriloop/r1 --id r1",
		Args:    needs("", 0, 0),
		RunE:    func(*cobra.Command, []string) error { return a.reset(dir, id) },
	}
	cmd.Flags().StringVar(&dir, "state-dir", "", "the robot's state `DIR`")
	cmd.Flags().StringVar(&id, "id", "", "the robot's `ID`; needed if several are stopped")
	return cmd
}

func (a *app) reset(dir, id string) error {
	if dir == "" {
		return usagef("reset needs --state-dir")
	}
	ids, err := latch.Stopped(dir)
	if err != nil {
		return usage(err)
	}
	if id != "" {
		ids = slices.DeleteFunc(ids, func(stopped string) bool { return stopped != id })
	}
	switch len(ids) {
	case 0:
		_, err = fmt.Fprintln(a.stdout, "There is no such stop to clear.")
	case 1:
		var cleared []string
		cleared, err = latch.Clear(dir, ids[0])
		for _, what := range cleared {
			fmt.Fprintf(a.stdout, "Cleared %s.\n", text.Line(what))
		}
	default:
		err = usagef("%s are stopped; choose one with --id", strings.Join(ids, ", "))
	}
	return err
}
