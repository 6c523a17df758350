//go:build e2e

package systest

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Four chargers share 16 kW. Each may always take 1.4, and its r is what its car wants.
const (
	streetLimit, chargerReserve = 16.0, 1.4

	street = `period: 0.25
deadline: 0.2
actuate: at_deadline
link_timeout: 0
params: {limit: 16, most: 7.2, reserve: 1.4}
safe_input: 1.4
controller:
  type: team
  share: "clip(r1 - reserve, 0, most - reserve)"
  weights: all
  quorum: 1
  u: "reserve + v1 * min(1, (limit - members*reserve) / (z1 + (members - present)*(most - reserve) + 0.001))"
robots:
`
)

func TestE2EModbusChargersKeepTheirLimitWhileTheCloudIsKilled(t *testing.T) {
	var chargers []*bench
	source := street
	for i, wanted := range []float64{7.2, 7.2, 7.2, 3} {
		chargers = append(chargers, newBench(t, "tcp", panel{R: wanted}))
		source += fmt.Sprintf("  c%d: {plant: {timeout: 5, %s}}\n", i, strings.ReplaceAll(chargers[i].plant, "\n", ""))
	}
	draw := func(want ...float64) {
		t.Helper()
		for i, c := range chargers[:len(want)] {
			c.await(fmt.Sprintf("c%d draws %v kW", i, want[i]), func(e event) bool { return e.U != nil && math.Abs(*e.U-want[i]) < 0.015 })
		}
	}
	s := newSite(t)
	s.scenario = writeFile(t, "street.yaml", source)
	secret := make([]byte, 32)
	must(rand.Read(secret))
	key := writeFile(t, "team.json", fmt.Sprintf(`{"version":1,"scheme":"masks","key":"%x"}`, secret))
	check(t, os.Chmod(key, 0o600))
	cloud := s.cloud()
	var members []robot
	for i := range chargers {
		members = append(members, s.robot(fmt.Sprint("c", i), "--team-key", key))
	}
	draw(4.57, 4.57, 4.57, 2.28)

	t.Log("the cloud is killed, and meanwhile the last car wants more")
	cloud.kill()
	draw(chargerReserve, chargerReserve, chargerReserve, chargerReserve)
	chargers[3].set(func(p *panel) { p.R = 7.2 })
	for _, m := range members {
		m.next(3, "missed")
	}
	s.cloud()
	draw(4, 4, 4, 4)

	t.Log("one member is switched to manual, and another is killed")
	chargers[3].set(func(p *panel) { p.Manual, p.Valve = true, 1 })
	members[3].next(2, "manual")
	manual, killed := chargers[3].mark(), chargers[2].mark()
	members[2].kill()
	chargers[2].since(killed, "the reserve", func(e event) bool { return e.U != nil && *e.U == chargerReserve })
	members[0].next(4, "ok")
	draw(4, 4)
	if inputs := chargers[3].inputs(manual); inputs != nil {
		t.Errorf("in manual it wrote %v", inputs)
	}

	if peak := peakOf(chargers); peak > streetLimit+1e-9 || peak < streetLimit-0.05 {
		t.Errorf("the chargers drew up to %v kW together", peak)
	}
}

// peakOf returns the greatest sum of inputs that ever acted together, by the devices' own logs.
func peakOf(devices []*bench) (peak float64) {
	type write struct {
		event
		device int
	}
	var writes []write
	for i, d := range devices {
		for _, e := range d.events(0) {
			if written(e) {
				writes = append(writes, write{e, i})
			}
		}
	}
	slices.SortStableFunc(writes, func(a, b write) int { return cmp.Compare(a.Time, b.Time) })
	acting := make([]float64, len(devices))
	for _, w := range writes {
		acting[w.device] = *w.U
		peak = max(peak, floats.Sum(acting))
	}
	return peak
}
