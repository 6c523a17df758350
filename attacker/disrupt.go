package attacker

import (
	"time"
)

func init() {
	Register(Attack{"drop", "withholds each reply, with the strength as its probability", 1, drop{}})
	Register(Attack{"delay", "holds each reply back for the strength in seconds", 1, delay{}})
	Register(Attack{"garbage", "sends random bytes in place of ciphertexts", 0, garbage{}})
}

type (
	drop    struct{ anyLoop }
	delay   struct{ anyLoop }
	garbage struct{ anyLoop }
)

func (s drop) TamperTeam(x *TeamExchange)    { s.Tamper(x.Exchange) }
func (s delay) TamperTeam(x *TeamExchange)   { s.Tamper(x.Exchange) }
func (s garbage) TamperTeam(x *TeamExchange) { s.Tamper(x.Exchange) }

func (drop) Tamper(x *Exchange) { x.Drop = x.Rand().Float64() < x.Strength }

func (delay) Tamper(x *Exchange) {
	x.Delay = time.Duration(min(x.Strength, 3600) * float64(time.Second))
}

func (garbage) Tamper(x *Exchange) {
	for _, column := range x.Results {
		for i, c := range column {
			column[i] = make([]byte, len(c))
			for j := range c {
				column[i][j] = byte(x.Rand().Uint32())
			}
		}
	}
}
