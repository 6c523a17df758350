package cli

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/site/supervise"
)

func (a *app) superviseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "supervise COMMAND...",
		Short: "Run a robot as a container's first process",
		Long: `Run another veriloop command, as a container's first process. If a robot dies, its
guard or driver then gets time to stop the machine before the container ends.

The exit status is the command's. After 2, 3 or 5, which starting again would not
cure, it waits to be stopped, so that no restart policy loops.`,
		Example: "  veriloop supervise robot khepera.yaml --state-dir /state",
		Args:    needs("a command, such as robot", 1, -1),
		RunE: func(cmd *cobra.Command, args []string) error {
			status, err := supervise.Run(cmd.Context(), args)
			if err != nil || status == exitOK {
				return err
			}
			if (status == exitUsage || status == exitTampered || status == exitHeld) && cmd.Context().Err() == nil {
				a.tell(slog.LevelError, fmt.Sprintf("%s ended with status %d, and stays stopped: mend or reset it, then restart this container", args[0], status))
				<-cmd.Context().Done()
			}
			return &exitError{status: status}
		},
	}
	cmd.Flags().SetInterspersed(false)
	return cmd
}
