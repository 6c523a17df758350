package cli

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A single is a flag with one value, which notices when another replaces it.
type single struct {
	pflag.Value
	given    *string
	replaced bool
}

func (s *single) Set(value string) error {
	s.replaced = s.replaced || (s.given != nil && *s.given != value)
	s.given = &value
	return s.Value.Set(value)
}

// watchRepeats makes a single of every flag that is not a list.
func watchRepeats(cmd *cobra.Command) {
	for _, flags := range []*pflag.FlagSet{cmd.Flags(), cmd.PersistentFlags()} {
		flags.VisitAll(func(f *pflag.Flag) {
			if _, list := f.Value.(pflag.SliceValue); !list {
				f.Value = &single{Value: f.Value}
			}
		})
	}
	for _, sub := range cmd.Commands() {
		watchRepeats(sub)
	}
}

// warnOfRepeats shows no value, since a URL can hold a token.
func (a *app) warnOfRepeats(cmd *cobra.Command) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if s, ok := f.Value.(*single); ok && s.replaced {
			a.tell(slog.LevelWarn, fmt.Sprintf("--%s is given more than once, and the last value wins", f.Name))
		}
	})
}
