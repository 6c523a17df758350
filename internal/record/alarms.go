package record

import "github.com/veriloop/veriloop/robot"

// Alarms returns how many replies failed a check.
func (r Robot) Alarms() (n int) {
	for _, c := range r.Clouds {
		n += c.Alarms
	}
	return n
}

// Skipped returns how many replies failed a check, and led to neither a ban nor a stop.
func (r Robot) Skipped() (n int) {
	for _, c := range r.Clouds {
		if c.BannedAt == nil && r.Outcome != robot.Tampered {
			n += c.Alarms
		}
	}
	return n
}

// Skipped returns how many replies all robots have skipped.
func (s Summary) Skipped() (n int) {
	for _, r := range s.Robots {
		n += r.Skipped()
	}
	return n
}
