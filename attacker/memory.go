package attacker

import "sync"

// The bounds on what is remembered about robots, whose ids anyone may make up.
const maxVictims, maxVictimBytes = 1024, 64 << 20

// A memory holds a value for each robot, and forgets all of them when it is full.
type memory[T any] struct {
	mu     sync.Mutex
	values map[string]sized[T]
	bytes  int
}

type sized[T any] struct {
	value T
	bytes int
}

// update replaces a robot's value by what next makes of it, which may keep that
// many bytes alive, and returns the new value.
func (m *memory[T]) update(robot string, bytes int, next func(old T) T) T {
	m.mu.Lock()
	defer m.mu.Unlock()
	old, known := m.values[robot]
	m.bytes += bytes - old.bytes
	if m.values == nil || m.bytes > maxVictimBytes || (!known && len(m.values) == maxVictims) {
		m.values, m.bytes = map[string]sized[T]{}, bytes
	}
	m.values[robot] = sized[T]{next(old.value), bytes}
	return m.values[robot].value
}

func (m *memory[T]) get(robot string) T {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.values[robot].value
}
