package plan

import (
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/robot/plant"
)

// EachLag returns the lag of each of the model's inputs, as a copy.
func (p Plant) EachLag() (lags []plant.Lag) {
	if p.Lags != nil {
		return append(lags, p.Lags...)
	}
	for j := range p.Inputs {
		lags = append(lags, plant.Lag{Input: j})
	}
	return lags
}

// Sampled returns a linear plant as a law sees it, if each input acts so long after its tick.
func (p Plant) Sampled(period, late time.Duration) (control.Model, error) {
	m := control.Model{A: p.Model.A, C: p.Model.C}
	for range m.A {
		m.B = append(m.B, make([]float64, p.Inputs))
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
	for j, lag := range p.EachLag() {
		whole, part := int((lag.Delay+late)/period), (lag.Delay+late)%period
		if tails[part] == nil {
			tail, err := p.Model.LateB(p.Continuous, period.Seconds(), part.Seconds())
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

// DeadTime returns the longest that the plant's model has.
func (p Plant) DeadTime() (longest time.Duration) {
	if p.Part != nil {
		return p.Part.World.Plant.DeadTime()
	}
	for _, lag := range p.Lags {
		longest = max(longest, lag.Delay)
	}
	return longest
}
