package scenario

import (
	"math"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scenario/laws"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

func (s *reader) readScheme(crypto, controller yamlfile.Node) {
	crypto.Keys("scheme", "signal_max", "key_bits", "delta", "gain_delta", "split")
	named := crypto.Get("scheme")
	typeName, only, bound := laws.OnlyScheme(controller)
	s.Scheme = only
	if !bound {
		s.Scheme = values.Choose(named, scheme.All(), func(s scheme.Scheme) string { return s.Name })
	}
	if named.Present() && !strings.EqualFold(strings.TrimSpace(named.Text("")), s.Scheme.Name) {
		named.Failf("a controller of type %s always uses %s", typeName, s.Scheme.Name)
	}
	s.SignalMax = crypto.Get("signal_max").Positive(defaultSignalMax)
	s.Scheme = s.Scheme.WithKeyBits(crypto.Get("key_bits").Int(scheme.DefaultKeyBits, scheme.MinKeyBits, scheme.MaxKeyBits))
}

func (s *reader) readSplit(n yamlfile.Node) {
	split := n.Bool(false)
	if s.Team != nil {
		s.Team.Split = split
	} else if split {
		n.Failf("is for teams: a robot on its own has a key that nobody shares, so no cloud can read it anyway")
	}
}

// checkScheme refuses a law that the scheme cannot carry.
func (s *reader) checkScheme(controller, verify yamlfile.Node) {
	controller.Fail(s.Fits(0))
	verify.Fail(s.Fits(s.Checks.Decoys))
	if bits := s.Scheme.KeyBits; bits > 0 && bits < scheme.DefaultKeyBits {
		s.warnings.Warnf("a %d-bit key is weak: use %d bits or more outside experiments", bits, scheme.DefaultKeyBits)
	}
	if s.Scheme.SignalLimit != nil {
		for _, stage := range s.Law.Distinct() {
			s.checkRange(stage, controller, verify)
		}
	}
}

func (s *reader) checkRange(stage *law.Law, controller, verify yamlfile.Node) {
	delta, _ := stage.Deltas()
	steps := s.Scheme.SignalLimit(stage)
	limit := float64(steps) * delta
	if steps == 0 {
		controller.Failf("under %s these gains leave no room for a signal\nhint: use a larger crypto.gain_delta", s.Scheme.Name)
	} else if limit+delta < s.SignalMax && !s.Design.Traits().Floats(s.Precision) {
		s.warnings.Warnf("under %s, a signal of %s past ±%.4g stops the robot; a larger delta or gain_delta raises that limit", s.Scheme.Name, stage.Name(), limit)
	}
	for i, decoy := range s.Checks.Pool {
		for j, x := range decoy {
			if math.Abs(math.Floor(x/delta+0.5)) > float64(steps) {
				verify.Failf("decoy %d: %s is %g, and under %s this law takes signals up to ±%.6g", i+1, stage.SignalName(j), x, s.Scheme.Name, limit)
			}
		}
	}
}

func (s *reader) readChecks(n yamlfile.Node) {
	if n.Is("none") {
		s.Checks = robot.Checks{Off: true, NoFingerprint: true}
		s.warnings.Warnf("verify is none: the plant gets whatever the cloud sends")
		return
	}
	if s.Team != nil {
		if n.Present() {
			n.Failf("a team has no decoys and no fingerprint: its tags check every result\nhint: leave this out, or give none for an experiment")
		}
		return
	}
	n.Keys("decoys", "pool", "fingerprint")
	s.Checks.Decoys = n.Get("decoys").Int(1, 0, wire.MaxColumns-1)
	s.Checks.NoFingerprint = !n.Get("fingerprint").Bool(true)
	shape := s.Law.Shape()
	if pool := n.Get("pool"); !pool.IsList() {
		s.Checks.PoolSize = pool.Int(0, 1, math.MaxInt32)
	} else if len(pool.Items()) == 0 {
		pool.Failf("the list is empty")
	} else {
		for _, d := range pool.Items() {
			d.Keys("xc", "r", "y")
			s.Checks.Pool = append(s.Checks.Pool, slices.Concat(
				values.Vector(d.Get("xc"), shape.States), values.Vector(d.Get("r"), shape.References), values.Vector(d.Get("y"), shape.Measurements)))
		}
	}
	sent := s.Law.Stages()[0].Shape()
	sendsSignals := sent == shape || (s.Design.Traits().SendsReference && sent.Signals() == shape.Signals())
	if s.Checks.Pool != nil && (len(s.Law.Distinct()) > 1 || !sendsSignals) {
		n.Get("pool").Failf("only a linear law can list its decoys\nhint: give the size of a secret pool, or leave this out")
	}
	for _, stage := range s.Law.Distinct() {
		warnings, err := s.Checks.Review(stage)
		n.Fail(err)
		for _, w := range warnings {
			s.warnings.Warnf("%s", w)
		}
	}
}
