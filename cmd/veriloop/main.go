// Command veriloop is cloud control that a robot need not trust. Run it with
// --help for its commands.
package main

import (
	"os"

	"github.com/veriloop/veriloop/cmd/veriloop/internal/cli"
)

func main() { os.Exit(cli.Main()) }
