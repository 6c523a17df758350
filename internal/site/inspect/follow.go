package inspect

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"sync/atomic"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// Follow decodes the traffic of one robot, or of all for "+". With mirror, it
// publishes each request's and reply's View under inspect/. If show is not nil,
// it gets every View, and must not block.
func Follow(c link.Config, robot string, mirror bool, show func(View)) (*link.Link, error) {
	c.ClientID = cmp.Or(c.ClientID, "inspect-"+rand.Text()[:14])
	var self atomic.Pointer[link.Link]
	l, err := link.Open(c, link.Session{
		Filters: []string{wire.Channel("#").Topic(robot)},
		Handle: func(m link.Message) {
			id, channel, ok := wire.ParseTopic(m.Topic)
			member, team, isShare := wire.ParseTeamTopic(m.Topic)
			if isShare {
				id, channel = member, wire.Requests
			} else if !ok {
				return
			}
			v := Decode(id, channel, m.Payload)
			v.Team = team
			if l := self.Load(); mirror && l != nil && channel != wire.Statuses {
				if data, err := json.Marshal(v.mirrored()); err == nil {
					l.Publish(link.Message{Topic: channel.MirrorTopic(id), Payload: data})
				}
			}
			if show != nil {
				show(v)
			}
		},
	})
	self.Store(l)
	return l, err
}
