package record

import (
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot"
)

// Wrong returns how many wrong inputs the robot is known to have accepted.
func (r Robot) Wrong() int {
	if r.WrongInputs == nil {
		return 0
	}
	return *r.WrongInputs
}

// Sentence says what happened to the robot.
func (r Robot) Sentence() string {
	sentence := r.ending()
	for i, c := range r.Clouds {
		if c.BannedAt != nil && (r.Outcome != robot.Tampered || len(r.Clouds) > 1) {
			sentence += fmt.Sprintf("; cloud %d is banned from step %d on", i+1, *c.BannedAt)
		}
		if c.Alarms > 0 && r.Skipped() > 0 {
			sentence += fmt.Sprintf("; cloud %d raised %s", i+1, text.Count(c.Alarms, "alarm"))
		}
	}
	return sentence
}

func (r Robot) ending() string {
	steps := text.Count(r.Steps, "verified step")
	switch {
	case r.Local > 0:
		steps = fmt.Sprintf("%s, %d of them computed locally", text.Count(r.Steps, "step"), r.Local)
	case r.Unverified || r.Wrong() > 0:
		steps = text.Count(r.Steps, "step")
	}
	switch r.Outcome {
	case robot.Completed:
		return fmt.Sprintf("%s completed %s", r.ID, steps)
	case robot.Tampered:
		return fmt.Sprintf("%s detected tampering at step %d and stopped: %s", r.ID, *r.HaltedAt, r.Reason)
	case robot.Refused:
		return fmt.Sprintf("%s stopped at step %d, which the cloud refused: %s", r.ID, *r.HaltedAt, r.Reason)
	case robot.LinkLost:
		return fmt.Sprintf("%s stopped after %s, with no link: %s", r.ID, steps, r.Reason)
	case robot.Interrupted:
		return fmt.Sprintf("%s was interrupted, and stopped after %s", r.ID, steps)
	default:
		return fmt.Sprintf("%s stopped on an error after %s: %s", r.ID, steps, r.Reason)
	}
}

// Sentence says what happened to the fleet. After an attack, or a wrong input, it
// begins with how many of those were accepted, and with what the attack did unless that is small.
func (s Summary) Sentence() string {
	worst := s.Worst()
	wrong := worst.Wrong()
	lead := text.Count(wrong, "wrong input") + " accepted"
	switch {
	case s.Attack != nil && worst.Shift != nil:
		return fmt.Sprintf("%s under the attack %s from step %d, which moved %v. %s", lead, s.Attack.Name, s.Attack.From, worst.Shift, s.outcomes())
	case s.Attack != nil:
		return fmt.Sprintf("%s under the attack %s from step %d. %s", lead, s.Attack.Name, s.Attack.From, s.outcomes())
	case wrong > 0:
		return lead + ". " + s.outcomes()
	}
	return s.outcomes()
}

func (s Summary) outcomes() string {
	if len(s.Robots) == 1 {
		return s.Robots[0].Sentence()
	}
	sentence, separator := fmt.Sprintf("Of %d robots", len(s.Robots)), ", "
	for _, part := range []struct {
		outcome robot.Outcome
		did     string
	}{
		{robot.Tampered, "detected tampering and stopped"}, {robot.Failed, "stopped on an error"},
		{robot.Refused, "stopped on a refusal"}, {robot.LinkLost, "lost the link"},
		{robot.Interrupted, "stopped on an interrupt"}, {robot.Completed, "completed"},
	} {
		if n := s.Count(part.outcome); n > 0 {
			sentence += fmt.Sprint(separator, n, " ", part.did)
			separator = "; "
		}
	}
	banning := slices.DeleteFunc(slices.Clone(s.Robots), func(r Robot) bool { return r.Banned() == 0 })
	if len(banning) > 0 {
		sentence += fmt.Sprintf("; %d banned a cloud", len(banning))
	}
	if n := s.Skipped(); n > 0 {
		sentence += fmt.Sprintf("; replies that failed a check raised %s", text.Count(n, "alarm"))
	}
	return sentence
}

// Waiting returns the caveat that belongs beside the tracking error, or "".
func (r Robot) Waiting() string {
	if r.Waited == 0 {
		return ""
	}
	return fmt.Sprintf("the reference waited during %s, which flatters the tracking error; with reference.clock: time it goes on",
		text.Count(r.Waited, "missed period"))
}
