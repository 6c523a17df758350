package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/lab/check"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/robot/plant/device"
	"github.com/veriloop/veriloop/shared/link"
)

// keepBrokersApart refuses a device whose broker is also a cloud's. cloud
// is a URL, or those of a cluster with commas between them.
func keepBrokersApart(ctx context.Context, s *plan.Robot, cloud string) error {
	c, ok := s.Equipment()
	if !ok || c.Driver != device.MQTT {
		return nil
	}
	for url := range strings.SplitSeq(cloud, ",") {
		if site.SameBroker(ctx, c.Address, strings.TrimSpace(url)) {
			return usagef("plant.broker %s is the cloud's broker %s, which would see every signal in the clear and could command the device\n"+
				"hint: give the device a trusted broker of its own", link.Redact(c.Address), link.Redact(url))
		}
	}
	return nil
}

// probe reads the device of the robot with that id, or without one those of all.
func (a *app) probe(ctx context.Context, s *plan.Plan, id string, asJSON bool) error {
	robots := s.Distinct()
	if id != "" {
		only, err := s.Only(id)
		if err != nil {
			return usage(err)
		}
		robots = only.Robots
	}
	var all []check.Finding
	for _, own := range robots {
		c, ok := own.Equipment()
		if !ok {
			continue
		}
		findings, err := check.Probe(ctx, c)
		if err != nil {
			return err
		}
		for _, f := range findings {
			if s.Differ {
				f.Topic = own.ID + " " + f.Topic
			}
			all = append(all, f)
		}
	}
	if all == nil {
		return usagef("--probe reads the points of a plant of type modbus, mqtt or ros, and there is none")
	}
	if err := a.printFindings(all, asJSON); err != nil {
		return err
	}
	if slices.ContainsFunc(all, func(f check.Finding) bool { return f.Level == check.Problem }) {
		return errors.New("a point that the loop needs cannot be read")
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
