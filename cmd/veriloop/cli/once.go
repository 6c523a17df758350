package cli

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A once is a flag that refuses a second value, which would silently replace the
// first.
type once struct {
	pflag.Value
	first *string
}

func (o *once) Set(value string) error {
	if o.first != nil && *o.first != value {
		return errors.New("it is given twice, and can have only one value")
	}
	o.first = &value
	return o.Value.Set(value)
}

// refuseRepeats makes a once of every flag that is not a list.
func refuseRepeats(cmd *cobra.Command) {
	for _, flags := range []*pflag.FlagSet{cmd.Flags(), cmd.PersistentFlags()} {
		flags.VisitAll(func(f *pflag.Flag) {
			if _, list := f.Value.(pflag.SliceValue); !list {
				f.Value = &once{Value: f.Value}
			}
		})
	}
	for _, sub := range cmd.Commands() {
		refuseRepeats(sub)
	}
}
