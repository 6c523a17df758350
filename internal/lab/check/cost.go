package check

import (
	"fmt"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/plan"
)

func ms(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func messages(s *plan.Robot, cost bench.Stages) Finding {
	format := "a request has %s and a reply %s"
	if stages := len(s.Law.Stages()); cost.RoundTrips > stages {
		return findingf(Warning, "messages", "a worker's cache cannot hold these %s of hidden gains, so they are sent again and again: a step's %s take %d requests of %s in all",
			text.Bytes(cost.GainBytes), text.Count(stages, "stage"), cost.RoundTrips, text.Bytes(cost.RequestBytes))
	} else if stages > 1 {
		format = fmt.Sprint("a step's ", cost.RoundTrips, " requests have %s in all and its replies %s")
	}
	scheme := fmt.Sprintf("a %d-bit key", s.Scheme.KeyBits)
	if s.Scheme.Hidden {
		scheme = fmt.Sprintf("hidden gains, whose %s go once to each worker", text.Bytes(cost.GainBytes))
	}
	return findingf(OK, "messages", format+", with %s and %s", text.Bytes(cost.RequestBytes), text.Bytes(cost.ReplyBytes), text.Count(s.Checks.Decoys, "decoy"), scheme)
}

func bandwidth(s *plan.Robot, cost bench.Stages) Finding {
	rate := func(bytes int) string {
		bits, unit := float64(bytes)*8/s.Period.Seconds()/1e3, "kbit/s"
		for _, larger := range []string{"Mbit/s", "Gbit/s"} {
			if bits >= 999.5 {
				bits, unit = bits/1e3, larger
			}
		}
		return fmt.Sprintf("%.3g %s", bits, unit)
	}
	return findingf(Note, "bandwidth", "the robot sends %s and receives %s, on average", rate(cost.RequestBytes), rate(cost.ReplyBytes))
}

func timing(s *plan.Robot, cost bench.Stages) Finding {
	here := "here"
	if s.Scheme.KeyBits > 0 {
		here += " (" + s.Scheme.Kernel + ")"
	}
	share := cost.Step / ms(s.Period)
	f := findingf(OK, "timing", "a step takes %s %s, %.3g%% of the %v period; %s of it come before actuation",
		text.Milliseconds(cost.Step), here, 100*share, s.Period, text.Milliseconds(cost.Critical))
	if s.Deadline < s.Period {
		f.Text += fmt.Sprintf(", %.3g%% of the %v deadline", 100*cost.Critical/ms(s.Deadline), s.Deadline)
	}
	if share = max(share, cost.Critical/ms(s.Deadline)); share >= 1 {
		f.Level = Problem
	} else if share >= 0.5 {
		f.Level = Warning
	}
	return f
}

// network says how slow a network may be. It judges only one that is simulated.
func network(s *plan.Robot, cost bench.Stages, loop linearLoop) Finding {
	trips := float64(cost.RoundTrips)
	room := (ms(s.Deadline) - cost.Critical) / trips
	if room <= 0 {
		return Finding{Warning, "network", "the step itself leaves no time for a network"}
	}
	f := findingf(Note, "network", "with %s a step, a round trip may take up to %s, its bytes included", text.Count(cost.RoundTrips, "round trip"), text.Milliseconds(room))
	if margin, found := loop.delayMargin(); found {
		f.Text += fmt.Sprintf("; but the loop is stable only if an input acts within %s of its tick", text.Milliseconds(ms(margin)))
	}
	if n := s.Experiment.Network; ms(n.Delay+n.Jitter) > room {
		f.Level, f.Text = Warning, fmt.Sprintf("%s; this scenario's takes up to %v", f.Text, n.Delay+n.Jitter)
	}
	return f
}
