package check

import (
	"context"
	"fmt"

	"github.com/veriloop/veriloop/robot/plant/device"
)

// Probe reads each point of a real device once, and writes nothing.
func Probe(ctx context.Context, c device.Config) ([]Finding, error) {
	var points []device.Probed
	done := make(chan error, 1)
	go func() {
		var err error
		points, err = device.Probe(c)
		done <- err
	}()
	select {
	case <-ctx.Done(): // a topic can keep it waiting for long, and there is nothing to undo
		return nil, ctx.Err()
	case err := <-done:
		if err != nil {
			return nil, err
		}
	}
	var findings []Finding
	for _, p := range points {
		findings = append(findings, probed(p))
	}
	return findings, nil
}

func probed(p device.Probed) Finding {
	reading := fmt.Sprintf("%v: raw %s, value %.7g", p.Point, p.Raw, p.Value)
	switch {
	case p.Err != nil && p.Written: // some devices let nobody read what they are given
		return findingf(Warning, p.Name, "%v cannot be read back: %v", p.Point, p.Err)
	case p.Err != nil:
		return findingf(Problem, p.Name, "%v: %v", p.Point, p.Err)
	case p.Raw == "":
		return findingf(Skipped, p.Name, "%v: not read, since the robot publishes it", p.Point)
	case p.Doubt != "":
		return Finding{Warning, p.Name, reading + "; " + p.Doubt}
	}
	return Finding{OK, p.Name, reading}
}
