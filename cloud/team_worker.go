package cloud

import (
	"bytes"
	"encoding/hex"
	"fmt"

	"github.com/veriloop/veriloop/shared/wire"
)

// enrol returns the filter of each team. None is shared, as a round needs all its shares.
func (w *Worker) enrol(teams []*Gatherer) (filters []string, err error) {
	w.teams = map[string]*Gatherer{}
	for _, g := range teams {
		name := g.team.Name()
		if other := w.teams[name]; other != nil && !bytes.Equal(other.digest, g.digest) {
			return nil, fmt.Errorf("two teams are named %s: give one another controller.name", name)
		} else if other != nil {
			continue
		}
		w.teams[name], filters = g, append(filters, wire.TeamTopic("+", name))
		w.log.Info("serving a team", "team", name, "members", g.team.Size(), "digest", hex.EncodeToString(g.digest[:4]))
	}
	return filters, nil
}

func (w *Worker) receiveShare(member string, g *Gatherer, share []byte) {
	if g == nil {
		w.broken.Add(1)
		return
	}
	w.opening.RLock()
	defer w.opening.RUnlock()
	if w.config.Observe != nil {
		w.config.Observe(member, share)
	}
	if err := g.Submit(member, share, func(id string, reply wire.Reply) { w.reply(id, nil, reply) }); err != nil {
		w.broken.Add(1)
		w.log.Warn("dropped a broken share", "robot", member, "error", err)
	}
}
