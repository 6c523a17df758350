package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/shared/link"
)

// spareFlags name a robot's further clouds.
type spareFlags struct{ urls, credentials []string }

func (s *spareFlags) bind(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringArrayVar(&s.urls, "spare", nil, "also ask the independent cloud behind the broker at this `URL`; may be repeated")
	f.StringArrayVar(&s.credentials, "spare-credentials", nil, "the provisioned `DIR` for each --spare in order (default: cloud-2 and so on in --credentials, or else those themselves)")
}

// after returns the first cloud's flags, and then each spare's.
func (s spareFlags) after(first linkFlags) ([]linkFlags, error) {
	switch {
	case len(s.urls) >= scenario.MaxClouds:
		return nil, usagef("a robot has at most %d spares", scenario.MaxClouds-1)
	case len(s.credentials) > len(s.urls):
		return nil, usagef("--spare-credentials is given %d times, but --spare only %d", len(s.credentials), len(s.urls))
	}
	links := []linkFlags{first}
	for i, url := range s.urls {
		if _, err := link.ParseURL(url); err != nil {
			return nil, usagef("--spare: %w", err)
		}
		for _, other := range links {
			if site.Overlap(other.url, url) {
				return nil, usagef("--spare %s is the broker %s again, and a spare must be an independent cloud", link.Redact(url), link.Redact(other.url))
			}
		}
		spare := linkFlags{url, first.Credentials}
		if dir := s.dir(i, first); dir != "" {
			spare.Credentials = site.Credentials{Dir: dir, ClientID: first.ClientID}
		}
		links = append(links, spare)
	}
	return links, nil
}

// dir returns the folder of spare i's own credentials, or "".
func (s spareFlags) dir(i int, first linkFlags) string {
	if i < len(s.credentials) && strings.TrimSpace(s.credentials[i]) != "" {
		return s.credentials[i]
	}
	return first.SpareDir(i)
}

// key returns the path of spare i's stored key, or "". The first cloud's key never
// goes to a spare, not even once that cloud is banned.
func (s spareFlags) key(i int, first linkFlags) string {
	return site.Credentials{Dir: s.dir(i, first)}.PaillierKey()
}
