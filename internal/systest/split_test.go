package systest

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// splitTeamAt makes the sites the clouds of one split trio.
func splitTeamAt(sites ...*site) (clouds []team) {
	t := sites[0].t
	file, key := writeFile(t, "split.yaml", trio+"crypto: {split: true}\n"), newTeamKey(t)
	for _, s := range sites {
		s.scenario = file
		clouds = append(clouds, team{s, key})
	}
	return clouds
}

func spareFlags(clouds []team) (flags []string) {
	for _, c := range clouds[1:] {
		flags = append(flags, "--spare", c.url)
	}
	return flags
}

// floodMembers sends the members junk, until ctx ends.
func floodMembers(ctx context.Context, w *watcher) {
	junk := make([]byte, 64<<10)
	for ctx.Err() == nil {
		for _, id := range trioIDs {
			w.Publish(link.Message{Topic: wire.Replies.Topic(id), Payload: junk})
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func TestASplitTeamMissesNothingWhateverOneOfThreeCloudsDoes(t *testing.T) {
	for i, fault := range []string{"offset", "omit", "starve", "flood", "die"} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			clouds := splitTeamAt(newSite(t), newSite(t), newSite(t))
			bad := clouds[i%3]
			for _, c := range clouds {
				if c.site == bad.site && fault != "flood" && fault != "die" {
					veriloop(t, "attacker", c.scenario, "--broker", c.url, "--attack", fault, "--attack-from", "0").says("msg=connected")
				} else {
					c.cloud()
				}
			}
			members := clouds[0].members(append(spareFlags(clouds), "--set", "controller.quorum=1")...)
			isWhole := func(r row) bool { return r["u1"] == trioSum }
			for _, m := range members {
				m.next(1, "ok")
				eventually(t, "all three have started", func() bool { return slices.ContainsFunc(m.rows(m.id), isWhole) })
			}
			switch fault {
			case "flood":
				go floodMembers(t.Context(), watch(t, bad.url, "unused"))
			case "die":
				bad.broker.kill()
			}
			members[0].next(6, "ok")
			for _, m := range members {
				rows := m.rows(m.id)
				since := rows[slices.IndexFunc(rows, isWhole):]
				if at := slices.IndexFunc(since, func(r row) bool { return r["status"] != "ok" || !isWhole(r) }); at >= 0 {
					t.Errorf("%s has the row %v", m.id, since[at])
				}
			}
		})
	}
}

func TestASplitMemberNeedsASpareAndTheOthersOrder(t *testing.T) {
	t.Parallel()
	clouds := splitTeamAt(newSite(t), newSite(t))
	clouds[0].cloud()
	clouds[1].cloud()
	clouds[0].member("ann").exits(2).says("needs two clouds or more")
	ann := clouds[0].member("ann", "--spare", clouds[1].url)
	clouds[0].member("bob", "--spare", clouds[1].url)
	clouds[1].member("cat", "--spare", clouds[0].url).says("the same order of clouds")
	if got := ann.terminate(130).summary().Robots[0]; got.Alarms() != 0 || got.Steps != 0 {
		t.Errorf("got %+v", got)
	}
}
