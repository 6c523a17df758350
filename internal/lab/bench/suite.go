package bench

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"text/tabwriter"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/shared/paillier"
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
	Decoys   int    `json:"decoys"`
	Keys     []Row  `json:"keys"`
}

// A Row is the costs at one key length.
type Row struct {
	KeyBits int `json:"key_bits"`
	Stages
	// What each added decoy and the fingerprint add to a step. They are null
	// where the scenario leaves no room to try.
	Decoy       *float64 `json:"added_decoy_ms"`
	Fingerprint *float64 `json:"fingerprint_ms"`
}

// Run measures the scenario at each key length, for about budget a measurement.
func Run(ctx context.Context, s *scenario.Scenario, keyBits []int, budget time.Duration) (Report, error) {
	r := Report{Version: 1, Kernel: paillier.Kernel(), Platform: runtime.GOOS + "/" + runtime.GOARCH, Scenario: s.Name, Decoys: s.Checks.Decoys}
	for _, bits := range keyBits {
		row, err := measureRow(ctx, s, bits, budget)
		if err != nil {
			return r, err
		}
		r.Keys = append(r.Keys, row)
	}
	return r, nil
}

func measureRow(ctx context.Context, s *scenario.Scenario, bits int, budget time.Duration) (Row, error) {
	row := Row{KeyBits: bits}
	key, err := site.GenerateKey(ctx, bits)
	if err != nil {
		return row, err
	}
	if row.Stages, err = Measure(ctx, s.Law, s.Checks, key, budget); err != nil {
		return row, err
	}
	more, shape := s.Checks, s.Law.Shape()
	more.Decoys += extraDecoys
	if more.Decoys < wire.MaxColumns && wire.CheckSize(more.Decoys+1, max(shape.Signals(), shape.Results()), bits) == nil {
		with, err := Measure(ctx, s.Law, more, key, budget/2)
		if err != nil {
			return row, err
		}
		row.Decoy = new(round((with.Step - row.Step) / extraDecoys))
	}
	if s.Checks.Decoys > 0 {
		toggled := s.Checks
		toggled.NoFingerprint = !toggled.NoFingerprint
		other, err := Measure(ctx, s.Law, toggled, key, budget/2)
		if err != nil {
			return row, err
		}
		if row.Fingerprint = new(round(row.Verify - other.Verify)); s.Checks.NoFingerprint {
			*row.Fingerprint *= -1
		}
	}
	return row, nil
}

// WriteTable prints the report with a column for each key length.
func (r Report) WriteTable(w io.Writer) error {
	fmt.Fprintf(w, "%s, %s, kernel %s on %s; times in ms a step, on one core\n\n", text.Line(r.Scenario), text.Count(r.Decoys, "decoy"), r.Kernel, r.Platform)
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
	line("key bits", func(r Row) string { return fmt.Sprint(r.KeyBits) })
	times("pads", func(r Row) *float64 { return &r.Pads })
	times("encrypt", func(r Row) *float64 { return &r.Encrypt })
	times("cloud", func(r Row) *float64 { return &r.Cloud })
	times("decrypt", func(r Row) *float64 { return &r.Decrypt })
	times("verify", func(r Row) *float64 { return &r.Verify })
	times("critical path", func(r Row) *float64 { return &r.Critical })
	times("whole step", func(r Row) *float64 { return &r.Step })
	times("each added decoy", func(r Row) *float64 { return r.Decoy })
	times("the fingerprint", func(r Row) *float64 { return r.Fingerprint })
	line("request bytes", func(r Row) string { return fmt.Sprint(r.RequestBytes) })
	line("reply bytes", func(r Row) string { return fmt.Sprint(r.ReplyBytes) })
	return t.Flush()
}
