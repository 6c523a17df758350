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

// A cache keeps each robot's encrypted gains apart from all others'. When it is
// full, a robot makes room with its own, with those that have gone stale, and with
// those of a robot that holds more than it would. Gains that find no room are not
// kept, and their robot goes on attaching them.
type cache struct {
	mu           sync.Mutex
	robots       map[string]*robotCache
	byUse        list.List // of all entries, least recently used first
	bytes        int
	limit, share int // of bytes: in all, and for a robot
}

// A robotCache is one robot's part of the cache.
type robotCache struct {
	entries []*entry // least recently used first
	bytes   int
}

type entry struct {
	robot string
	run   [16]byte
	name  digest
	gains *bgv.Gains

	// These are the cache's.
	used  time.Time
	place *list.Element // in byUse, or nil if the cache does not hold it
}

func newCache() *cache {
	return &cache{robots: map[string]*robotCache{}, limit: maxCacheBytes, share: maxRobotBytes}
}

// of returns a robot's part, which may be empty.
func (c *cache) of(robot string) robotCache {
	if h := c.robots[robot]; h != nil {
		return *h
	}
	return robotCache{}
}

// find returns nil unless that robot has sent those gains.
func (c *cache) find(robot string, name digest) *entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range c.of(robot).entries {
		if e.name == name {
			return e
		}
	}
	return nil
}

func (c *cache) holds(e *entry) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return e.place != nil
}

// use records that e has served a sound request, and keeps it if there is room.
func (c *cache) use(e *entry, now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.used = now
	if e.place != nil {
		h := c.robots[e.robot]
		h.entries = append(without(h.entries, e), e)
		c.byUse.MoveToBack(e.place)
		return
	}
	if !c.makeRoom(e) {
		return
	}
	h := c.of(e.robot)
	c.robots[e.robot] = &robotCache{append(h.entries, e), h.bytes + e.gains.Size()}
	e.place = c.byUse.PushBack(e)
	c.bytes += e.gains.Size()
}

// makeRoom reports whether e now fits.
func (c *cache) makeRoom(e *entry) bool {
	size := e.gains.Size()
	for _, old := range slices.Clone(c.of(e.robot).entries) {
		// A key serves one run, and so do its gains.
		if old.run != e.run || old.name == e.name {
			c.remove(old)
		}
	}
	for own := c.of(e.robot); own.bytes+size > c.share && own.bytes > 0; own = c.of(e.robot) {
		c.remove(own.entries[0])
	}
	for c.bytes+size > c.limit {
		victim := c.victim(c.of(e.robot).bytes+size, e.used)
		if victim == nil {
			return false
		}
		c.remove(victim)
	}
	return true
}

// victim returns what must give way to a robot that wants so many bytes, or nil.
func (c *cache) victim(wanted int, now time.Time) *entry {
	if oldest := c.byUse.Front(); oldest != nil && now.Sub(oldest.Value.(*entry).used) >= staleAfter {
		return oldest.Value.(*entry)
	}
	var victim *entry
	most := wanted
	for _, h := range c.robots {
		if h.bytes > most {
			victim, most = h.entries[0], h.bytes
		}
	}
	return victim
}

func (c *cache) remove(e *entry) {
	c.byUse.Remove(e.place)
	e.place = nil
	c.bytes -= e.gains.Size()
	h := c.robots[e.robot]
	h.entries, h.bytes = without(h.entries, e), h.bytes-e.gains.Size()
	if len(h.entries) == 0 {
		delete(c.robots, e.robot)
	}
}

func without(entries []*entry, e *entry) []*entry {
	return slices.DeleteFunc(entries, func(other *entry) bool { return other == e })
}

func (c *cache) size() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bytes
}
