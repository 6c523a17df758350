package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/wire"
)

// version is set by the Makefile, through the linker.
var version string

func release() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		v = cmp.Or(v, info.Main.Version)
	}
	return cmp.Or(v, "devel")
}

func versionText() string {
	return fmt.Sprintf("veriloop %s (protocol %d, %s, %s/%s, kernel %s)",
		release(), wire.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH, scheme.Kernel())
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and the arithmetic kernel in use",
		Example: "  veriloop version",
		Args:    needs("", 0, 0),
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Fprintln(a.stdout, versionText())
			return err
		},
	}
}
