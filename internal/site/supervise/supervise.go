// Package supervise is the first process of a container. When that process ends,
// the kernel kills all others at once. So it must outlive a robot that dies, for as
// long as the Khepera's guard or a plant's driver needs to stop the machine.
package supervise

import "time"

// grace is how long the processes that a robot leaves behind get to end.
const grace = 5 * time.Second
