package robot

import "sync"

// An Alarm is a reply that failed a check.
type Alarm struct {
	Cloud  int    // from 0
	K      uint64 // the period of its request
	Reason string // for the robot's owner only
}

// Alarms returns how many replies of each cloud failed a check, or nil if none did.
// It ends at the last cloud that has any.
func (r Result) Alarms() []int {
	if r.alarms == nil {
		return nil
	}
	return *r.alarms
}

// An alarmLog collects a run's alarms, from any goroutine.
type alarmLog struct {
	mu     sync.Mutex
	recent []Alarm // that no Step has shown yet
	counts []int   // by cloud
}

func (l *alarmLog) raise(a Alarm) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = append(l.recent, a)
	for len(l.counts) <= a.Cloud {
		l.counts = append(l.counts, 0)
	}
	l.counts[a.Cloud]++
}

// take returns the alarms since the last call.
func (l *alarmLog) take() []Alarm {
	l.mu.Lock()
	defer l.mu.Unlock()
	recent := l.recent
	l.recent = nil
	return recent
}

func (l *alarmLog) total() (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, count := range l.counts {
		n += count
	}
	return n
}
