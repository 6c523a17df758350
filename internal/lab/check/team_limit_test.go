package check

import "testing"

func TestWhatCanBreakATeamsLimit(t *testing.T) {
	const boxes = `period: 1
steps: 20
robots: 3
plant: {type: modbus, address: "tcp://localhost:1", y: {holding: 1}, u: {holding: 0, round: down}}
reference: {constant: 32}
controller: {type: team, share: y1, weights: all, u: r1/members}
totals: [{name: "current [A]", of: u1, limit: r1}]
`
	const falling, silent = "reference={formula: 32 - t}", "!warning"
	for name, c := range map[string]struct {
		set  []string
		want string
	}{
		"nothing":             {nil, silent},
		"rounding":            {[]string{"plant.u={holding: 0}"}, "warning limit: current: .* can add 1.5 to the sum"},
		"rounding, and least": {[]string{"plant.u={holding: 0, scale: 0.1, least: 6}"}, "warning limit: .* can add 0.15 "},
		"a float":             {[]string{"plant.u={holding: 4, type: float32}"}, silent},
		"du_max":              {[]string{"controller.du_max=1"}, "warning limit: .*du_max keeps r1"},
		"safe inputs":         {[]string{"safe_input=11"}, "warning limit: .*sum to 33, and the limit can be 32"},
		"safe, as written":    {[]string{"safe_input=10.9"}, silent},
		"safe, until later":   {[]string{"safe_input=6", falling}, "warning limit: .*sum to 18, and the limit can be 13"},
		"a low set-point":     {[]string{"safe_input=6", "reference=", "plant.r={holding: 2}", "plant.r_min=10"}, "warning limit: .*can be 10"},
		"a waiting reference": {[]string{falling}, "warning limit: .*waits during a miss"},
		"one that goes on":    {[]string{falling, "reference.clock=time"}, silent},
		"a sum of outputs":    {[]string{falling, "controller.du_max=1", "totals=[{of: y1, limit: r1}]"}, silent},
	} {
		t.Run(name, func(t *testing.T) { expect(t, lines(teamLimits(load(t, boxes, c.set...))...), c.want) })
	}
	expect(t, lines(teamLimits(load(t, "charging"))...), silent)
}
