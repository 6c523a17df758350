package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/lab/check"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/robot/plant/device"
	"github.com/veriloop/veriloop/shared/link"
)

// keepBrokersApart refuses a device whose broker is also a cloud's. Each of clouds
// is a URL, or those of a cluster with commas between them.
func keepBrokersApart(ctx context.Context, s *scenario.Scenario, clouds ...string) error {
	c, ok := s.Equipment()
	if !ok || c.Driver != device.MQTT {
		return nil
	}
	for url := range strings.SplitSeq(strings.Join(clouds, ","), ",") {
		if site.SameBroker(ctx, c.Address, strings.TrimSpace(url)) {
			return usagef("plant.broker %s is the cloud's broker %s, which would see every signal in the clear and could command the device\n"+
				"hint: give the device a trusted broker of its own", link.Redact(c.Address), link.Redact(url))
		}
	}
	return nil
}

func (a *app) probe(ctx context.Context, s *scenario.Scenario, asJSON bool) error {
	c, ok := s.Equipment()
	if !ok {
		return usagef("--probe reads the points of a plant of type modbus, mqtt or ros, and this one is of type %s", s.Plant.Type)
	}
	findings, err := check.Probe(ctx, c)
	if err != nil {
		return err
	}
	if err := a.printFindings(findings, asJSON); err != nil {
		return err
	}
	if slices.ContainsFunc(findings, func(f check.Finding) bool { return f.Level == check.Problem }) {
		return errors.New(c.String() + " does not give every point")
	}
	return nil
}

// listenerURL returns the URL at which this machine reaches a --listen address.
func listenerURL(listen string) string {
	if !strings.Contains(listen, "://") {
		listen = "tcp://" + listen
	}
	return strings.Replace(listen, "://:", "://localhost:", 1)
}
