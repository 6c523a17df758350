package scenario

import (
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/laws"
	"github.com/veriloop/veriloop/internal/scenario/plants"
	"github.com/veriloop/veriloop/internal/scenario/references"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// A reader fills in the plan of one robot.
type reader struct {
	plan.Robot
	params   formula.Constants
	ids      []string // of all robots, or nil
	warnings values.Warnings
}

func (s *reader) scope() values.Scope { return values.Scope{Period: s.Period, Params: s.params} }

func (s *reader) setting() laws.Setting {
	return laws.Setting{
		Scope: s.scope(), Warnings: &s.warnings, Plant: s.Plant, Reference: s.Reference,
		Scheme: s.Scheme, SignalMax: s.SignalMax, IDs: s.ids, Team: s.Team,
	}
}

// readRobot reads one robot of a plan that has the earlier ones.
func readRobot(p *plan.Plan, e robotEntry) (*plan.Robot, error) {
	root := e.merge(p.Source).Keys("version", "robots", "params", "period", "steps", "duration", "link_timeout", "sample_timeout", "deadline", "actuate", "restart", "resume",
		"safe_input", "on_miss", "hold_for", "fallback", "return_after", "on_tamper", "clouds",
		"plant", "controller", "reference", "crypto", "verify", "network", "after_stop", "names", "totals")
	controller, plant, reference := root.Get("controller"), root.Get("plant"), root.Get("reference")
	s := reader{ids: p.IDs}
	s.ID, s.Team, s.OwnPlant = e.id, p.Team, e.keys.Present() && e.keys.Get("plant").Present()
	s.Period = root.Get("period").Required().Duration(time.Second)
	if s.Period < time.Microsecond {
		root.Get("period").Failf("must be positive, and at least a microsecond")
	}
	for _, section := range []func(){
		func() { s.readParams(root.Get("params"), p.Source.Get("params"), e) },
		func() { s.readScheme(root.Get("crypto"), controller) },
		func() { s.Plant = plants.Read(plant.Required(), s.scope()) },
		func() {
			s.Reference = references.Read(reference, s.scope(), s.Plant, laws.ReferenceWidth(controller, s.Plant))
		},
		func() { s.referToSetPoints(reference) },
		func() { s.readController(root) },
		func() { s.readChecks(root.Get("verify")) },
		func() { s.checkScheme(controller, root.Get("verify")) },
		func() { s.readFallbacks(root) },
		func() { s.readRange(plant) },
		func() { s.readTiming(root) },
		func() { s.readLength(root) },
		func() { s.readExperiment(root) },
		func() { s.checkEquipment(plant) },
		func() { s.readNames(root.Get("names")) },
		func() { s.readTotals(root.Get("totals")) },
	} {
		if root.Err() == nil {
			section()
		}
	}
	if err := root.Err(); err != nil {
		return nil, err
	}
	_, ofFiles := root.Notes()
	s.Warnings = slices.Concat(ofFiles, s.warnings)
	return &s.Robot, nil
}

// readController makes r zero if the scenario gives none.
func (s *reader) readController(root yamlfile.Node) {
	s.Controller, s.Team = laws.Read(root, s.setting())
	if root.Err() == nil && s.Reference.Width() == plan.Unknown {
		s.Reference = s.Reference.Fixed(make([]float64, s.Law.Shape().References))
	}
}
