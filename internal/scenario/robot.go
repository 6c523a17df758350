package scenario

import (
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/laws"
	"github.com/veriloop/veriloop/internal/scenario/plants"
	"github.com/veriloop/veriloop/internal/scenario/references"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// A loader has what the robots of one scenario share while they are read.
type loader struct {
	plan         *plan.Plan // with the robots so far
	params       paramCache
	shareLengths map[string]int
}

// A reader fills in the plan of one robot.
type reader struct {
	plan.Robot
	loader   *loader
	entry    robotEntry
	params   formula.Params
	aliases  map[string]float64
	warnings values.Warnings
}

func (s *reader) scope() values.Scope {
	return values.Scope{Period: s.Period, Params: s.params, Aliases: s.aliases, TextColumns: s.entry.textColumns}
}

func (s *reader) setting() laws.Setting {
	return laws.Setting{
		Scope: s.scope(), Warnings: &s.warnings, Plant: s.Plant, Reference: s.Reference, Scheme: s.Scheme, SignalMax: s.SignalMax,
		Effective: s.loader.plan.Effective, IDs: s.loader.plan.IDs, Seat: s.entry.seat, Team: s.Team, ShareLengths: s.loader.shareLengths,
	}
}

// inTurn reads sections until one has an error.
func inTurn(root yamlfile.Node, sections ...func()) {
	for _, section := range sections {
		if root.Err() == nil {
			section()
		}
	}
}

// readSignals reads all that a robot's controller depends on. It also returns the robot's keys.
func (l *loader) readSignals(e robotEntry) (*reader, yamlfile.Node) {
	p := l.plan
	root := e.merge(p.Source).Keys("version", "base", "effective", "robots", "params", "period", "steps", "duration", "link_timeout", "sample_timeout", "deadline", "actuate", "restart", "resume",
		"safe_input", "on_miss", "hold_for", "fallback", "return_after", "on_tamper", "clouds",
		"plant", "controller", "reference", "crypto", "verify", "network", "after_stop", "names", "totals", "world", "metrics")
	controller, plant, reference := root.Get("controller"), root.Get("plant"), root.Get("reference")
	s := &reader{loader: l, entry: e}
	s.ID, s.Team, s.OwnPlant = e.id, p.Team, e.keys.Present() && e.keys.Get("plant").Present()
	s.Period = readPeriod(root)
	inTurn(root,
		func() { s.readParams(root.Get("params"), p.Source.Get("params")) },
		func() { s.readScheme(root.Get("crypto"), controller) },
		func() {
			s.Plant = plants.Read(plant, s.scope(), plants.Seat{World: p.World, Place: max(e.seat-1, 0), Of: max(len(p.IDs), 1)})
		},
		func() {
			s.Reference = references.Read(reference, s.scope(), s.Plant, laws.ReferenceWidth(controller, s.Plant))
		},
		func() { s.referToSetPoints(reference) },
	)
	return s, root
}

// readRobot reads one robot of a plan that has the earlier ones.
func (l *loader) readRobot(e robotEntry) (*plan.Robot, error) {
	const mostTriedSteps = 1 << 20 // for all robots together
	s, root := l.readSignals(e)
	controller, plant := root.Get("controller"), root.Get("plant")
	inTurn(root,
		func() { s.readController(root) },
		func() { s.readSplit(root.Get("crypto").Get("split")) },
		func() { s.readChecks(root.Get("verify")) },
		func() { s.checkScheme(controller, root.Get("verify")) },
		func() { s.readFallbacks(root) },
		func() { s.readRange(plant) },
		func() { s.readTiming(root) },
		func() { s.readLength(root) },
		func() {
			references.CheckIndices(root.Get("reference"), s.Reference, mostTriedSteps/max(len(l.plan.IDs), 1))
		},
		func() { s.readExperiment(root) },
		func() { s.checkEquipment(plant) },
		func() { s.readNames(root.Get("names")) },
		func() { s.readTotals(root.Get("totals")) },
	)
	if err := root.Err(); err != nil {
		return nil, err
	}
	s.PlantText = s.plantText(plant)
	_, ofFiles := root.Notes()
	s.Warnings = slices.Concat(ofFiles, s.warnings)
	return &s.Robot, nil
}

// readController makes r zero if the scenario gives none.
func (s *reader) readController(root yamlfile.Node) {
	s.Controller, s.Team = laws.Read(root, s.setting())
	if root.Err() == nil && s.Reference.Width() == plan.Unknown {
		s.Reference = s.Reference.Fixed(make([]float64, s.Law.Shape().References))
		s.Reference.Missing = !s.Reference.FromPlant
	}
}
