package robot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/pilot"
	"github.com/veriloop/veriloop/shared/law"
)

// checkPlant returns an error if the configuration would put that plant at risk.
func (c Config) checkPlant(p Plant) error {
	_, simulated := p.(Simulated)
	_, operated := p.(Operated)
	switch {
	case !simulated && (c.Simulation != nil || c.Checks.Off):
		return errors.New("only a simulated plant may run with a Simulation, or with its checks off")
	case !simulated && c.Team != nil && c.Team.Lockstep:
		return errors.New("only a simulated plant may run in lockstep")
	case c.SetPointFromPlant && !operated:
		return errors.New("this plant gives no set-point")
	}
	return nil
}

// staged returns the law, or nil unless exactly one is given.
func (c Config) staged() *law.Staged {
	switch {
	case c.Law == nil:
		return c.Staged
	case c.Staged == nil:
		return c.Law.Staged()
	}
	return nil
}

func (c Config) validate() error {
	switch {
	case c.Staged == nil || c.Period <= 0 || c.Steps < 0:
		return errors.New("a robot needs either Law or Staged, a positive period, and steps from 0")
	case c.Deadline < 0 || c.Deadline > c.Period:
		return errors.New("the deadline must lie within the period")
	case c.Duration < 0 || c.HoldFor < 0 || c.SampleTimeout < 0:
		return errors.New("the Duration, HoldFor and SampleTimeout must not be negative")
	case c.Tampering != "" && c.Tampering != Stop && c.Tampering != Ban && c.Tampering != Skip:
		return fmt.Errorf("the response to tampering is %s, %s or %s, not %q", Stop, Ban, Skip, c.Tampering)
	case c.Tampering == Skip && c.Team == nil:
		return errors.New("only a team's member may skip a reply that fails: under other schemes, each failed check can tell the cloud a secret")
	}
	shape := c.Staged.Shape()
	return cmp.Or(
		checkLength("SafeInput", c.SafeInput, shape.Inputs), checkLength("InitialState", c.InitialState, shape.States),
		checkLength("YMin", c.YMin, shape.Measurements), checkLength("YMax", c.YMax, shape.Measurements),
		checkLength("RMin", c.RMin, shape.References), checkLength("RMax", c.RMax, shape.References),
		c.validateSafeInput(), c.Local.validate(shape), c.validateSpares(), c.validateTeam(), c.Checks.validate(),
	)
}

func checkLength(name string, v []float64, length int) error {
	if v != nil && len(v) != length {
		return fmt.Errorf("%s has %d values, but the law takes %d", name, len(v), length)
	}
	return nil
}

func (c Config) validateSafeInput() error {
	if !allFinite(c.SafeInput) {
		return errors.New("the safe input must be finite")
	}
	return nil
}

func (l *Local) validate(shape law.Shape) error {
	if l == nil || l.Fallback == nil {
		return nil
	}
	own := l.Fallback.Shape()
	shape.States = own.States
	if own != shape || l.ReturnAfter < 0 {
		return errors.New("a fallback needs the r, y and u of the law, and ReturnAfter from 0")
	}
	return checkLength("the fallback's InitialState", l.InitialState, own.States)
}

// validateSpares refuses a shared key: what one cloud learns by cheating must not
// help another.
func (c Config) validateSpares() error {
	seen := map[string]bool{}
	if c.Key != nil {
		seen[string(c.Key.Public().Bytes())] = true
	}
	for i, spare := range c.Spares {
		if spare.Transport == nil {
			return fmt.Errorf("spare %d has no transport", i+1)
		}
		if spare.Key == nil {
			continue
		}
		modulus := string(spare.Key.Public().Bytes())
		if seen[modulus] {
			return fmt.Errorf("spare %d has the key of another cloud, and needs one of its own", i+1)
		}
		seen[modulus] = true
	}
	return nil
}

func (c Config) bans() bool { return c.Tampering.Bans(1 + len(c.Spares)) }

func (c Config) pilotConfig() pilot.Config {
	p := pilot.Config{Law: c.Staged, State: c.InitialState, Resumed: c.Resumed, Safe: c.SafeInput}
	p.HoldFor = pilot.HoldFor(c.HoldOnMiss, c.Local != nil, c.HoldFor, c.LinkTimeout, c.Period)
	if l := c.Local; l != nil {
		p.Local, p.Fallback, p.FallbackState, p.ReturnAfter = c.Staged.Exact, l.Fallback, l.InitialState, l.ReturnAfter
	}
	return p
}

// patience is how long after the tick a reply is really waited for.
func (c Config) patience() time.Duration {
	if (c.Fast || c.Simulation != nil) && c.Patience > c.Period {
		return c.Patience
	}
	return cmp.Or(c.Deadline, c.Period)
}

// grace is how long a run that could start waits for its other clouds.
func (c Config) grace() time.Duration {
	if c.patience() > c.Period {
		return max(time.Second, c.Patience)
	}
	return time.Second
}

// badSampleTimeout is how long a run goes on with nothing but bad samples.
func (c Config) badSampleTimeout() time.Duration {
	return cmp.Or(c.SampleTimeout, c.LinkTimeout, max(10*time.Second, 3*c.Period))
}

func allFinite(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}
