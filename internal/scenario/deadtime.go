package scenario

import (
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

// maxDeadTime bounds a delay, in periods.
const maxDeadTime = 100_000

// readDelay reads one dead time.
func (s *Scenario) readDelay(n yamlfile.Node) time.Duration {
	delay := n.Duration(0)
	if delay/s.Period > maxDeadTime {
		n.Failf("is %d periods, and the limit is %d", delay/s.Period, maxDeadTime)
		return 0
	}
	// A period such as 1/3 s is itself rounded.
	if whole := delay.Round(s.Period); (delay - whole).Abs() <= s.Period/1e6 {
		return whole
	}
	return delay
}

// delayInputs adds the dead times in n to those that a model has.
func (s *Scenario) delayInputs(n yamlfile.Node, p *Plant) {
	if n.Err() != nil || !n.Present() {
		return
	}
	items := oneOrEach(n, p.inputs, "input")
	if n.Err() != nil {
		return
	}
	p.lags = p.eachLag()
	for i, lag := range p.lags {
		p.lags[i].Delay += s.readDelay(items[lag.Input])
	}
}

// eachLag returns the lag of each of the model's inputs, as a copy.
func (p Plant) eachLag() (lags []plant.Lag) {
	if p.lags != nil {
		return append(lags, p.lags...)
	}
	for j := range p.inputs {
		lags = append(lags, plant.Lag{Input: j})
	}
	return lags
}

// A delayable plant is a simulation that can have a dead time.
type delayable interface {
	robot.Plant
	Delayed(plant.DeadTime) (*plant.Delayed, error)
}

// withDeadTime returns the scenario's plant, given its model.
func (s *Scenario) withDeadTime(model delayable) (robot.Plant, error) {
	p := s.Plant
	if p.lags == nil {
		return model, nil
	}
	return model.Delayed(plant.DeadTime{Lags: p.lags, Period: s.Period, Before: s.SafeInput})
}

// sampled returns a linear plant as a law sees it, if each input acts so long after its tick.
func (p Plant) sampled(period, late time.Duration) (control.Model, error) {
	m := control.Model{A: p.Model.A, C: p.Model.C}
	for range m.A {
		m.B = append(m.B, make([]float64, p.inputs))
	}
	add := func(input, age int, effect []float64) {
		if age > 0 {
			m.Late = append(m.Late, control.Tap{Input: input, Age: age, Effect: effect})
			return
		}
		for i, x := range effect {
			m.B[i][input] += x
		}
	}
	tails := map[time.Duration][][]float64{0: p.Model.B}
	for j, lag := range p.eachLag() {
		whole, part := int((lag.Delay+late)/period), (lag.Delay+late)%period
		if tails[part] == nil {
			tail, err := p.tail(period, part)
			if err != nil {
				return m, err
			}
			tails[part] = tail
		}
		var first, rest []float64
		for i, row := range tails[part] {
			first, rest = append(first, row[j]), append(rest, p.Model.B[i][j]-row[j])
		}
		add(lag.Input, whole, first)
		if part > 0 {
			add(lag.Input, whole+1, rest)
		}
	}
	return m, nil
}

// tail returns the effect of an input that acts from so long after the tick until
// the next. A discrete model has its share of B.
func (p Plant) tail(period, from time.Duration) ([][]float64, error) {
	if p.continuous != nil {
		m, err := p.continuous.Discretise((period - from).Seconds())
		return m.B, err
	}
	var tail [][]float64
	for _, row := range p.Model.B {
		tail = append(tail, floats.ScaleTo(make([]float64, len(row)), float64(period-from)/float64(period), row))
	}
	return tail, nil
}

// DeadTime returns the longest that the plant's model has.
func (p Plant) DeadTime() (longest time.Duration) {
	for _, lag := range p.lags {
		longest = max(longest, lag.Delay)
	}
	return longest
}
