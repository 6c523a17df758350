package cloud

import (
	"container/list"
	"crypto/sha256"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/bgv"
)

// The limits on the memory that encrypted gains take. A tile takes 128 KiB.
const (
	maxCacheBytes = 256 << 20
	maxRobotBytes = 32 << 20
	// Gains that have been unused for so long make room for any robot's.
	staleAfter = time.Minute
)

type digest = [sha256.Size]byte

// A cache keeps each robot's encrypted gains apart from all others'. A robot can
// push out only its own, and those that have gone stale. Gains that find no room
// are not kept, and their robot goes on attaching them.
type cache struct {
	mu           sync.Mutex
	robots       map[string][]*entry // least recently used first
	byUse        list.List           // of all entries, likewise
	bytes        int
	limit, share int // of bytes: in all, and for a robot
}

type entry struct {
	robot string
	run   [16]byte
	name  digest
	gains *bgv.Gains
	used  time.Time
	place *list.Element
}

func newCache() *cache {
	return &cache{robots: map[string][]*entry{}, limit: maxCacheBytes, share: maxRobotBytes}
}

// get returns nil unless that robot has sent those gains.
func (c *cache) get(robot string, name digest, now time.Time) *bgv.Gains {
	c.mu.Lock()
	defer c.mu.Unlock()
	own := c.robots[robot]
	i := slices.IndexFunc(own, func(e *entry) bool { return e.name == name })
	if i < 0 {
		return nil
	}
	e := own[i]
	copy(own[i:], own[i+1:])
	own[len(own)-1], e.used = e, now
	c.byUse.MoveToBack(e.place)
	return e.gains
}

func (c *cache) put(robot string, run [16]byte, name digest, gains *bgv.Gains, now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	own := gains.Size()
	for _, e := range slices.Clone(c.robots[robot]) {
		if e.run != run || e.name == name { // a key serves one run, and so do its gains
			c.remove(e)
		} else {
			own += e.gains.Size()
		}
	}
	for own > c.share && len(c.robots[robot]) > 0 {
		own -= c.robots[robot][0].gains.Size()
		c.remove(c.robots[robot][0])
	}
	for c.bytes+gains.Size() > c.limit {
		oldest := c.byUse.Front()
		if oldest == nil || now.Sub(oldest.Value.(*entry).used) < staleAfter {
			return
		}
		c.remove(oldest.Value.(*entry))
	}
	e := &entry{robot: robot, run: run, name: name, gains: gains, used: now}
	e.place, c.robots[robot] = c.byUse.PushBack(e), append(c.robots[robot], e)
	c.bytes += gains.Size()
}

func (c *cache) remove(e *entry) {
	c.byUse.Remove(e.place)
	c.bytes -= e.gains.Size()
	if c.robots[e.robot] = slices.DeleteFunc(c.robots[e.robot], func(other *entry) bool { return other == e }); len(c.robots[e.robot]) == 0 {
		delete(c.robots, e.robot)
	}
}

func (c *cache) size() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bytes
}
