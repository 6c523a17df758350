package bench

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"text/tabwriter"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/wire"
)

// extraDecoys is how many decoys are added to find the cost of one. Lanes fill in
// batches, so a single one would mislead.
const extraDecoys = 4

// A Report is the result of `veriloop bench`.
type Report struct {
	Version  int    `json:"version"`
	Kernel   string `json:"kernel"`
	Platform string `json:"platform"`
	Scenario string `json:"scenario"`
	Scheme   string `json:"scheme"`
	Decoys   int    `json:"decoys"`
	Members  int    `json:"members,omitempty"` // of a team
	Keys     []Row  `json:"keys"`
}

// A Row is the costs at one length of a Paillier key, or under a scheme with no such key.
type Row struct {
	KeyBits int `json:"key_bits,omitempty"`
	Stages
	// What each added decoy and the fingerprint add to a step. They are null
	// where the scenario leaves no room to try.
	Decoy       *float64 `json:"added_decoy_ms"`
	Fingerprint *float64 `json:"fingerprint_ms"`
}

// Run measures the scenario at each key length, for about budget a measurement.
// Under bgv and for a team there is one row, and the lengths do not matter.
func Run(ctx context.Context, p *plan.Plan, keyBits []int, budget time.Duration) (Report, error) {
	s := p.Representative()
	r := Report{Version: 1, Kernel: s.Scheme.Kernel, Platform: runtime.GOOS + "/" + runtime.GOARCH, Scenario: p.Name, Scheme: s.Scheme.Name, Decoys: s.Checks.Decoys}
	if s.Team != nil {
		stages, err := Measure(ctx, s, budget)
		r.Members, r.Keys = s.Team.Size(), []Row{{Stages: stages}}
		return r, err
	}
	if s.Scheme.KeyBits == 0 {
		keyBits = []int{0}
	}
	for _, bits := range keyBits {
		keyed := *s
		keyed.Scheme = s.Scheme.WithKeyBits(bits)
		row, err := measureRow(ctx, &keyed, budget)
		if err != nil {
			return r, err
		}
		r.Keys = append(r.Keys, row)
	}
	return r, nil
}

func measureRow(ctx context.Context, s *plan.Robot, budget time.Duration) (Row, error) {
	row := Row{KeyBits: s.Scheme.KeyBits}
	key, err := s.Scheme.NewKey(ctx)
	if err != nil {
		return row, err
	}
	if row.Stages, err = measure(ctx, s, s.Checks, key, budget); err != nil {
		return row, err
	}
	more := s.Checks
	more.Decoys += extraDecoys
	if !more.Off && more.Decoys < wire.MaxColumns && s.Fits(more.Decoys) == nil {
		with, err := measure(ctx, s, more, key, budget/2)
		if err != nil {
			return row, err
		}
		row.Decoy = new(round((with.Step - row.Step) / extraDecoys))
	}
	if s.Checks.Decoys > 0 {
		toggled := s.Checks
		toggled.NoFingerprint = !toggled.NoFingerprint
		other, err := measure(ctx, s, toggled, key, budget/2)
		if err != nil {
			return row, err
		}
		row.Fingerprint = new(round(row.Verify - other.Verify))
		if s.Checks.NoFingerprint {
			*row.Fingerprint *= -1
		}
	}
	return row, nil
}

// WriteTable prints the report with a column for each key length.
func (r Report) WriteTable(w io.Writer) error {
	if r.Members > 0 {
		return r.writeTeamTable(w)
	}
	hidden, cores := r.Keys[0].GainBytes > 0, "on one core"
	if hidden {
		cores = "with the cloud on one core"
	}
	fmt.Fprintf(w, "%s, %s, kernel %s on %s; times in ms a step, %s\n\n", text.Line(r.Scenario), text.Count(r.Decoys, "decoy"), r.Kernel, r.Platform, cores)
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	line := func(name string, cell func(Row) string) {
		fmt.Fprintf(t, "%-17s\t", name)
		for _, row := range r.Keys {
			fmt.Fprint(t, cell(row), "\t")
		}
		fmt.Fprintln(t)
	}
	times := func(name string, value func(Row) *float64) {
		line(name, func(row Row) string {
			if value(row) == nil {
				return "-"
			}
			return fmt.Sprintf("%.4f", *value(row))
		})
	}
	if r.Keys[0].KeyBits == 0 {
		line("scheme", func(Row) string { return r.Scheme })
	} else {
		line("key bits", func(r Row) string { return fmt.Sprint(r.KeyBits) })
	}
	times("pads", func(r Row) *float64 { return &r.Pads })
	times("encrypt", func(r Row) *float64 { return &r.Encrypt })
	times("cloud", func(r Row) *float64 { return &r.Cloud })
	times("decrypt", func(r Row) *float64 { return &r.Decrypt })
	times("verify", func(r Row) *float64 { return &r.Verify })
	times("critical path", func(r Row) *float64 { return &r.Critical })
	times("whole step", func(r Row) *float64 { return &r.Step })
	times("each added decoy", func(r Row) *float64 { return r.Decoy })
	times("the fingerprint", func(r Row) *float64 { return r.Fingerprint })
	line("round trips", func(r Row) string { return fmt.Sprint(r.RoundTrips) })
	line("request bytes", func(r Row) string { return fmt.Sprint(r.RequestBytes) })
	line("reply bytes", func(r Row) string { return fmt.Sprint(r.ReplyBytes) })
	if hidden {
		line("gain bytes, once", func(r Row) string { return fmt.Sprint(r.GainBytes) })
	}
	return t.Flush()
}

func (r Report) writeTeamTable(w io.Writer) error {
	fmt.Fprintf(w, "%s, a team of %d on %s; times in ms a round, on one core, for a member in a process of its own\n\n", text.Line(r.Scenario), r.Members, r.Platform)
	row, t := r.Keys[0], tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	line := func(name, value string) { fmt.Fprintf(t, "%-24s\t%s\t\n", name, value) }
	times := func(name string, ms float64) { line(name, fmt.Sprintf("%.4f", ms)) }
	line("scheme", r.Scheme)
	times("mask", row.Encrypt)
	times("cloud, for all members", row.Cloud)
	times("unmask and verify", row.Verify)
	times("critical path", row.Critical)
	line("share bytes", fmt.Sprint(row.RequestBytes))
	line("reply bytes", fmt.Sprint(row.ReplyBytes))
	line("reply bytes, with roster", fmt.Sprint(row.RosterReplyBytes))
	return t.Flush()
}
