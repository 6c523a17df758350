package cli

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/files/text"
)

func (a *app) healthCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "health ADDR",
		Short:   "Ask a process's /healthz, where there is no curl",
		Long:    "Ask /healthz of the process that was given --http ADDR. The exit status is 0 if it\nis healthy, and otherwise 1.",
		Example: "  veriloop health 127.0.0.1:9100",
		Args:    needs("the address given to --http", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			_, _, splitErr := net.SplitHostPort(args[0])
			request, err := http.NewRequestWithContext(cmd.Context(), http.MethodGet, "http://"+args[0]+"/healthz", nil)
			if err != nil || splitErr != nil || strings.Contains(args[0], "/") {
				return usagef("%q is not HOST:PORT", args[0])
			}
			client := http.Client{Timeout: 2 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
			response, err := client.Do(request)
			if err != nil {
				return err
			}
			defer response.Body.Close()
			body, err := io.ReadAll(io.LimitReader(response.Body, 512))
			answer := text.Line(strings.TrimSpace(string(body)))
			if err != nil || response.StatusCode != http.StatusOK {
				return fmt.Errorf("%s is not healthy: %s", args[0], answer)
			}
			_, err = fmt.Fprintln(a.stdout, answer)
			return err
		},
	}
}
