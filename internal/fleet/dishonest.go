package fleet

import (
	"math"
	"sync/atomic"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A dishonestMember is what an attacker makes of one member of a team. It changes what the
// member shares from outside its loop, which knows nothing of attackers.
type dishonestMember struct {
	id       string
	attacker *attacker.Attacker
	period   atomic.Uint64 // of the latest share
}

// makeDishonest lets the attacker change what the member shares under c. It returns the
// transport to use in place of the first.
func (m *Member) makeDishonest(c *robot.Config, first robot.Transport, a *attacker.Attacker) robot.Transport {
	d, honest := &dishonestMember{id: m.ID, attacker: a}, c.Staged
	c.Staged, _ = law.NewStaged(law.StagedSpec{ // which is as valid as the honest law
		Name: honest.Name(), Shape: honest.Shape(), Stages: honest.Stages(), Align: honest.Align, Skip: honest.Skip,
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			period := uint64(math.Round(in.T / m.Plan.Period.Seconds()))
			d.period.Store(period)
			return honest.Step(in, func(_ int, _ *law.Law, values []float64) ([]float64, error) {
				return multiply(a.Values(m.ID, period, values))
			})
		},
	})
	for i, spare := range c.Spares {
		c.Spares[i].Transport = d.over(spare.Transport)
	}
	return d.over(first)
}

func (d *dishonestMember) change(share []byte) []byte {
	return d.attacker.Share(d.id, d.period.Load(), share)
}

func (d *dishonestMember) over(t robot.Transport) robot.Transport {
	if link, ok := t.(*robot.MQTT); ok {
		return dishonestLink{link, d}
	}
	return dishonestTransport{t, d}
}

type dishonestTransport struct {
	robot.Transport
	member *dishonestMember
}

func (t dishonestTransport) Send(share []byte) { t.Transport.Send(t.member.change(share)) }

// A dishonestLink keeps the further methods by which the loop addresses and closes an MQTT link.
type dishonestLink struct {
	*robot.MQTT
	member *dishonestMember
}

func (l dishonestLink) Send(share []byte) { l.MQTT.Send(l.member.change(share)) }
