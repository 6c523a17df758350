package fleet

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// announceFailedStart replaces what the brokers have kept of the robot's last run. It uses
// a client id of its own, since the cause may be that the robot is running already.
func (m *Member) announceFailedStart(ctx context.Context, release string) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	var telling sync.WaitGroup
	for i, cloud := range m.fleet.Clouds {
		if _, banned := m.Bans()[i]; banned {
			continue
		}
		config := cloud.Link
		config.ClientID, config.Log = cmp.Or(config.ClientID, m.ID)+"-start", nil
		telling.Go(func() {
			t, err := robot.NewMQTT(m.ID, config)
			if err != nil {
				return
			}
			defer t.Close()
			if t.Listen(ctx, func([]byte) {}) == nil {
				t.Announce(wire.Status{State: string(robot.Failed), Reason: "it could not start; see its own log", Release: release})
			}
		})
	}
	telling.Wait()
}
