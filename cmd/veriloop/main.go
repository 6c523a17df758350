// Command veriloop is cloud control that a robot need not trust. Run it with
// --help for its commands.
package main

import "github.com/veriloop/veriloop/cmd/veriloop/cli"

func main() { cli.Main() }
