package scenario

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// logOf writes a log with the named signals of a robot that drives an arc, or that
// drives out and then backs up. Any other word is written as it is.
func logOf(header, signals string, backsUp bool) string {
	out := header
	for k := range 30 {
		along := float64(k) / 30
		if backsUp {
			along = float64(min(k, 30-k)) / 30
		}
		x, y := 0.3*math.Sin(along), 0.3-0.3*math.Cos(along)
		values := map[string]float64{
			"t": 0.15 * float64(k), "stamp": 1.7e9 + 0.15*float64(k), "k": float64(k), "x": x, "y": y, "theta": along, "deg": along * 180 / math.Pi,
			"sin": math.Sin(along / 2), "cos": math.Cos(along / 2), "volts": 12 + math.Sin(float64(k)), "ramp": 0.5 + y/3,
		}
		cells := strings.Split(signals, ",")
		for i, name := range cells {
			if v, known := values[name]; known {
				cells[i] = fmt.Sprintf("%.6f", v)
			}
		}
		out += "\n" + strings.Join(cells, ",")
	}
	return out
}

var offeredLine = regexp.MustCompile(`(?:poses|waypoints): (?:\{[^}]*\}|f\.csv)`)

func TestAHintOffersOnlyBlanksOrLinesThatWork(t *testing.T) {
	const (
		motive = "Format Version,1.23,Length Units,Meters\n\n,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body\n" +
			",Name,a,a,a,a,a,a,a\n,ID,1,1,1,1,1,1,1\n,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position\nFrame,Time (Seconds),X,Y,Z,W,X,Y,Z"
		fromAbove = `x: "a Position Z", y: "a Position X"`
	)
	for _, c := range []struct {
		key, header, signals string
		backsUp              bool
		want                 string // the lines, with "; " between them
	}{
		{"poses", "sec,a,level,b,h", "stamp,x,0.5,y,theta", false, "poses: {x: _, y: _, theta: _}"},
		{"poses", "sec,pos_x,pos_y,pos_z,volts", "stamp,x,y,0,volts", false, "poses: {theta: _}; waypoints: f.csv"},
		{"poses", "", "stamp,odom,x,y,0,0,0,sin,cos,volts", false, "poses: {x: _, y: _, theta: _}"},
		{"waypoints", "x,pos_y,pos_x,y", "0,y,x,0", false, "waypoints: {x: _}"},
		{"waypoints", "", "t,x,0,y", false, "waypoints: {x: _, y: _}"},
		{"poses", "tx,ty,tz", "y,1.2,x", false, "poses: {theta: _}; waypoints: {x: tz, y: tx}"},
		{"poses", "x,y", "x,y", true, ""},
		{"waypoints", "x,y", "x,y", true, ""},
		{"poses", "x,y,yaw", "x,y,volts", true, "waypoints: {x: _, y: _}"},
		{"waypoints", "x,y,yaw", "x,y,volts", true, ""},
		{"waypoints", "x,y,yaw", "x,y,theta", true, "poses: f.csv"},
		{"poses", motive, "k,t,0,sin,0,cos,y,ramp,x", false, "poses: {" + fromAbove + `, theta: ["a Rotation Z", "a Rotation X", "a Rotation Y", "a Rotation W"]}`},
		{"poses", motive, "k,t,0,0,0,1,y,0.5,x", false, "waypoints: {" + fromAbove + "}"},
		{"poses", motive, "k,t,0,0,sin,cos,x,y,0.5", false, `poses: {x: "a Position X", y: "a Position Y"}`},
	} {
		log := logOf(c.header, c.signals, c.backsUp)
		message := said(load(t, wheeled+pi+"reference: {"+c.key+": f.csv}", "f.csv", log))
		lines := offeredLine.FindAllString(message, -1)
		if got := strings.ReplaceAll(strings.Join(lines, "; "), "file: f.csv, ", ""); got != c.want || message == "" {
			t.Errorf("%s of %s: want %q, got %s", c.key, c.signals, c.want, message)
		}
		for _, line := range slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, ": _") }) {
			if got := said(load(t, wheeled+pi+"reference: {"+line+"}", "f.csv", log)); got != "" {
				t.Errorf("%s of %s: %s", line, c.signals, got)
			}
		}
	}
}
