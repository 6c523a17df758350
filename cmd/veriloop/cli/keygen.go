package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/scheme"
)

func (a *app) keygenCommand() *cobra.Command {
	var bits int
	var out string
	var team bool
	cmd := &cobra.Command{
		Use:   "keygen FILE",
		Short: "Make a robot's Paillier key, or a team's key",
		Long: `Make a robot's Paillier key, or with --team the key that a team's members share.
The file is readable by its owner only. No file is overwritten.`,
		Example: `  veriloop keygen r1.json --bits 3072
  veriloop keygen --team team.json`,
		Args: needs("", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if out != "" {
				args = append(args, out)
			}
			if len(args) != 1 {
				return usagef("keygen needs the name of one new file")
			}
			if team && cmd.Flags().Changed("bits") {
				return usagef("--bits is for a Paillier key: a team's key has one length")
			}
			if team {
				return a.writeKey(args[0], scheme.NewTeamKey().Marshal(), "Wrote a team's key to %s. Give it to every member, and never to a cloud or a broker.\n")
			}
			return a.keygen(cmd.Context(), args[0], bits)
		},
	}
	cmd.Flags().IntVar(&bits, "bits", scheme.DefaultKeyBits, "make a key of `N` bits, from 1024 to 4096")
	cmd.Flags().StringVar(&out, "out", "", "another way to name the `FILE`")
	cmd.Flags().BoolVar(&team, "team", false, "make a team's key")
	return cmd
}

func (a *app) keygen(ctx context.Context, path string, bits int) error {
	if err := inRange("bits", bits, scheme.MinKeyBits, scheme.MaxKeyBits); err != nil {
		return err
	}
	if bits < scheme.DefaultKeyBits {
		a.tell(slog.LevelWarn, fmt.Sprintf("a %d-bit key is weak", bits))
	}
	key, err := scheme.GenerateKey(ctx, bits)
	if err != nil {
		return err
	}
	return a.writeKey(path, key.Marshal(), fmt.Sprint("Wrote a ", bits, "-bit key to %s.\n"))
}

// writeKey ends with a message, whose format takes the path.
func (a *app) writeKey(path string, key []byte, format string) error {
	if err := files.WriteNew(path, key, files.Secret); errors.Is(err, fs.ErrExist) {
		return usagef("%s already exists, and a key is never overwritten", path)
	} else if err != nil {
		return usage(err)
	}
	_, err := fmt.Fprintf(a.stdout, format, text.Line(path))
	return err
}
