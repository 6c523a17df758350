package cli

import (
	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
)

// settable gives --set to commands that load a scenario.
func (a *app) settable(commands ...*cobra.Command) []*cobra.Command {
	for _, cmd := range commands {
		cmd.Flags().StringArrayVar(&a.assignments, "set", nil, "change the scenario by this `KEY.PATH=VALUE`; may be repeated")
	}
	return commands
}

// loadScenario loads the first argument, or the default, as --set changes it.
func (a *app) loadScenario(args []string) (*plan.Plan, error) {
	s, err := scenario.Load(append(args[:len(args):len(args)], scenario.Default)[0], a.assignments...)
	return s, usage(err)
}

// needsNoScenario refuses a --set that would have nothing to change.
func (a *app) needsNoScenario() error {
	if len(a.assignments) > 0 {
		return usagef("--set changes a scenario, and none is given")
	}
	return nil
}
