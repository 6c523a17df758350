package cli

import (
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/scenario/starter"
)

func (a *app) newCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "new [NAME]",
		Short: "Print a scenario to start from",
		Long: `Print a complete, commented scenario to start from. With no name, list them.

Save it, and run the file. The built-in scenarios that "veriloop run NAME" takes are
printed too. Where a name is in both sets, builtin/NAME is the built-in one.`,
		Example: `  veriloop new
  veriloop new motor > motor.yaml`,
		Args:      needs("", 0, 1),
		ValidArgs: starter.All(),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listStarters()
			}
			source, err := starter.Source(args[0])
			if err != nil {
				return usage(err)
			}
			_, err = fmt.Fprint(a.stdout, source)
			return err
		},
	}
}

func (a *app) listStarters() error {
	w := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	for _, name := range starter.All() {
		fmt.Fprintf(w, "%s\t%s\n", name, starter.Summary(name))
	}
	return w.Flush()
}
