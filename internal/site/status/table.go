package status

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// A row is a robot as people see it, in the table and on the page.
type row struct{ ID, State, K, Missed, Clouds, Heard, Release, Effective, Reason, Tone string }

var tones = map[string]string{
	wire.StateRunning: "go", wire.StateWaiting: "wait", wire.StateLocal: "wait", wire.StateManual: "wait",
	string(robot.Completed): "ended", string(robot.Interrupted): "ended",
}

func (f Fleet) rows() (rows []row) {
	for _, r := range f.Robots {
		w := row{
			ID: r.ID, State: text.Line(r.State), K: fmt.Sprint(r.K), Missed: fmt.Sprint(r.Missed), Clouds: "-", Heard: "earlier",
			Release: cmp.Or(text.Line(r.Release), "-"), Effective: cmp.Or(text.Line(r.Effective), "-"), Reason: text.Line(r.remark()), Tone: tones[r.State],
		}
		if r.Clouds > 0 {
			w.Clouds = fmt.Sprint(r.Answering, "/", r.Clouds)
		}
		if r.State == wire.StateOffline || r.State == Unreadable { // a will is written before the first step
			w.K, w.Missed = "-", "-"
		}
		if r.Heard != nil {
			w.Heard = f.Time.Sub(*r.Heard).Round(time.Second).String() + " ago"
		}
		rows = append(rows, w)
	}
	return rows
}

// remark adds to the reason what nobody would notice of a robot that keeps going.
func (r Robot) remark() string {
	var parts []string
	if r.Reason != "" {
		parts = append(parts, r.Reason)
	}
	if r.Rejected {
		parts = append(parts, "it has refused a change of its scenario; see its own log")
	}
	if r.Next != "" {
		parts = append(parts, "next version at "+r.Next)
	}
	if r.Alarms > 0 {
		parts = append(parts, text.Count(r.Alarms, "alarm"))
	}
	if r.Banned > 0 {
		parts = append(parts, text.Count(r.Banned, "cloud")+" banned")
	}
	if r.Local > 0 {
		parts = append(parts, text.Count(r.Local, "local period"))
	}
	return strings.Join(parts, "; ")
}

// tally is one sentence about the whole fleet.
func (f Fleet) tally() string {
	if len(f.Robots) == 0 {
		return "No robot has reported."
	}
	var parts []string
	counts := f.Counts()
	for _, state := range States {
		if counts[state] > 0 {
			parts = append(parts, fmt.Sprint(counts[state], " ", state))
		}
	}
	return text.Count(len(f.Robots), "robot") + ": " + strings.Join(parts, ", ") + "."
}

// Table returns the fleet as text that cannot steer a terminal.
func (f Fleet) Table() string {
	var aligned, out strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	if len(f.Robots) > 0 {
		fmt.Fprintln(w, "ROBOT\tSTATE\tSTEP\tMISSED\tHEARD\tCLOUDS\tVERSION\tEFFECTIVE\tREASON")
	}
	for _, r := range f.rows() {
		fmt.Fprintln(w, strings.Join([]string{r.ID, r.State, r.K, r.Missed, r.Heard, r.Clouds, r.Release, r.Effective, r.Reason}, "\t"))
	}
	fmt.Fprintln(w, f.tally())
	if f.Problem != "" {
		fmt.Fprintln(w, "warning:", text.Line(f.Problem))
	}
	_ = w.Flush() // into memory
	for line := range strings.Lines(aligned.String()) {
		out.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return out.String()
}
