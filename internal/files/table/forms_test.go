package table

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/text"
)

// outcome reads content with options such as "x=2", and returns the values, the
// times and the warnings, or else the error.
func outcome(content string, kind Kind, options ...string) string {
	r := Request{Path: "f", File: "f", Key: "key", Kind: kind, Width: 1}
	for _, o := range options {
		name, values, _ := strings.Cut(o, "=")
		if name == "variable" {
			r.Variable = values
		} else {
			r = r.With(Option(name), strings.Split(values, ",")...)
		}
	}
	t, err := decode(r, []byte(content))
	if err != nil {
		return text.InFile("f", err).Error()
	}
	out := fmt.Sprintf("%.6g", t.Values)
	if t.Times != nil {
		out += fmt.Sprintf(" at %.12g", t.Times)
	}
	return strings.Join(append([]string{out}, t.Warnings...), " ! ")
}

const (
	turned   = "0.247403959,0.968912422" // z and w of half a radian
	scaled   = "250,100,0\n300,125,28.64788976\n"
	twoPoses = "[0.25 0.1 0 0.3 0.125 0.5]"
)

func spaced(s string) string { return strings.ReplaceAll(s, ",", " ") }

var recordedForms = map[string]string{
	"rostopic": "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.child_frame_id,field.pose.pose.position.x,field.pose.pose.position.y,field.pose.pose.position.z," +
		"field.pose.pose.orientation.x,field.pose.pose.orientation.y,field.pose.pose.orientation.z,field.pose.pose.orientation.w,field.twist.twist.linear.x,field.twist.twist.angular.z\n" +
		"12000000000,0,1,odom,base,0.25,0.1,0,0,0,0,1,9,9\n12100000000,1,2,odom,base,0.3,0.125,0,0,0," + turned + ",9,9\n",
	"rostopic, Pose2D": "%time,field.x,field.y,field.theta\n1700000000000000001,0.25,0.1,0\n1700000000100000001,0.3,0.125,0.5\n",
	"tf":               "Time,transform.translation.x,transform.translation.y,transform.rotation.z,transform.rotation.w\n5,0.25,0.1,0,1\n5.1,0.3,0.125," + turned + "\n",
	"ros 2":            "header.stamp.sec,header.stamp.nanosec,pose.position.x,pose.position.y,pose.orientation.z,pose.orientation.w\n7,950000000,0.25,0.1,0,1\n8,50000000,0.3,0.125," + turned + "\n",
	"plotjuggler": "__time,/cmd_vel/linear/x,/odom/pose/pose/orientation/yaw,/odom/pose/pose/orientation/yaw_deg,/odom/pose/pose/position/x,/odom/pose/pose/position/y,/scan/range_max\n" +
		"0.95,1,,,,,\n1.0,,0,0,0.25,0.1,\n1.05,,,,,,8\n1.1,,0.5,28.6,0.3,0.125,\n",
	"turtlesim":      "__time,/turtle1/pose/theta,/turtle1/pose/x,/turtle1/pose/y\n0,0,0.25,0.1\n0.1,0.5,0.3,0.125\n",
	"tum":            spaced("# ground truth trajectory\n# timestamp,tx,ty,tz,qx,qy,qz,qw\n1305031098.6659,0.25,0.1,1,0,0,0,1\n1305031098.7659,0.3,0.125,1,0,0," + turned + "\n"),
	"tum, no header": spaced("1305031098.6659,0.25,0.1,1,0,0,0,1\n1305031098.7659,0.3,0.125,1,0,0," + turned + "\n"),
	"euroc": "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1], b_w_RS_S_x [rad s^-1]\n" +
		"1403636580838555648,0.25,0.1,1,1,0,0,0,9,9\n1403636580938555648,0.3,0.125,1,-0.968912422,0,0,-0.247403959,9,9\n",
	"motive": "Format Version,1.23,Take Name,lap 2,Rotation Type,Quaternion,Length Units,Millimeters\n\n" +
		",Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Marker,Marker\n,Name,bot,bot,bot,bot,bot,bot,bot,m,m\n,ID,1,1,1,1,1,1,1,2,2\n" +
		",,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Position,Position\nFrame,Time (Seconds),X,Y,Z,W,X,Y,Z,X,Y\n" +
		"0,0,0,0,0,1,250,100,40,1,1\n1,0.05,,,,,,,,1,1\n2,0.1,0,0," + turned + ",300,125,40,,\n",
	"bare quaternion": "sec,nanosec,pos_x,pos_y,pos_z,x,y,z,w\n7,0,0.25,0.1,0,0,0,0,1\n7,100000000,0.3,0.125,0,0,0," + turned + "\n",
	"bare twice":      "t,x,y,z,w,x.1,y.1,z.1\n0,0.25,0.1,0,1,0,0,0\n0.1,0.3,0.125,0,0.968912422,0,0,0.247403959\n",
	"bare z and w":    "t,x,y,z,w\n0,0.25,0.1,0,1\n0.1,0.3,0.125," + turned + "\n",
	"milliseconds":    "stamp,odom_x,odom_y,odom_yaw,cmd_x\n1700000000000,0.25,0.1,0,9\n1700000000100,0.3,0.125,0.5,9\n",
	"dates":           "time;x;y;theta\n2024-05-01 10:00:59.95;0.25;0.1;0\n2024-05-01 10:01:00.05;0.3;0.125;0.5\n",
}

func TestLogsGiveTheSamePosesAndTimes(t *testing.T) {
	for name, content := range recordedForms {
		want := twoPoses + " at [0 0.1]"
		if name == "motive" {
			want += " ! f:7: …Motive has y pointing up…"
		}
		if got := outcome(content, Poses); !matches(got, want) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestUnitsAboveTheDataAreUnderstood(t *testing.T) {
	for _, above := range []string{
		"# x [mm], y [mm], theta [deg]\nx,y,theta\n",
		"# x_mm y_mm theta_deg\nx,y,theta\n",
		"# x, y in mm, theta in degrees\n",
		"# x and y in millimetres; heading in deg\nx,y,yaw\n",
		"# x, y, theta in mm and deg\n",
		"# x y theta (mm, mm, deg)\n",
		"# columns: x y theta\n# units: mm, mm, deg\n",
		"Units: mm, deg\nx,y,theta\n",
		"% All lengths in mm. Angles in degrees.\n",
		"Robot path in mm\nx,y,theta [°]\n",
		"x,y [mm],theta [deg]\n",
		"x,y,theta # in mm and deg\n",
		"mm,mm,deg\nx,y,theta\n",
		"x,y,theta\n# mm, mm, deg\n",
		"# tolerance in cm\nx [mm],y [mm],theta [deg]\n",
	} {
		if got := outcome(above+scaled, Poses); got != twoPoses {
			t.Errorf("%q: got %s", above, got)
		}
	}
}

func TestReadingsAndRefusals(t *testing.T) {
	vectors, err := os.ReadFile("../array/testdata/vectors.mat")
	if err != nil {
		t.Fatal(err)
	}
	const stops = "name,x,y\na,1,2\nb,3,5\n"
	for _, c := range []struct {
		content string
		kind    Kind
		options string
		want    string // all of the outcome, or with … for what is left out
	}{
		{"# y x in mm\n100 250\n", Points, "", "[0.25 0.1]"},
		{"250 100 # mm\n300 125\n", Points, "", "[0.25 0.1 0.3 0.125]"},
		{"1,2 % start\n3,4 // end\n5,6#x\n", Points, "", "[1 2 3 4 5 6]"},
		{"name,x,y\ndock #2,1,2 # first\nitem # 3,3,4\n", Points, "", "[1 2 3 4]"},
		{"# accuracy in mm\n1,2\n", Points, "", "f:1: …names the unit mm…key: {file: f, unit: mm}…"},
		{"# accuracy in mm\n1,2\n", Points, "unit=m", "[1 2]"},
		{"# wheel radius 21 mm\nx,y\n1,2\n", Points, "", "[1 2] ! f:1: …is skipped…key: {file: f, lines: 2}"},
		{"# run 21\nx,y\n" + strings.Repeat("0,0\n", 100_001), Points, "", "[0 0 …is skipped as a title or a comment"},
		{"# wheel radius 21 mm\nx,y\n1,2\n", Points, "lines=2", "[1 2]"},
		{"# scale: 0.001\n1 2\n3 4\n", Matrix, "", "[1 2 3 4] ! f:1: …"},
		{"1,2\n# 3,4\n5,6\n", Points, "", "[1 2 5 6] ! f:2: …"},
		{"# saved 2024-05-01 10:00\n1.5,2\n", Points, "", "[1.5 2]"},
		{"# a, b\n1.5,2\n", Points, "", "[1.5 2] ! f:1: …"},
		{"# latitude longitude\n1.5 2\n", Points, "", "f:1: …latitude and longitude…"},
		{"# units: mm\nx [cm],y [cm]\n1,2\n", Points, "", "f:1: this line gives mm…"},
		{"x_mm,y\n1,2\n", Points, "", "f:1: …has no unit…unit: mm}"},
		{"x [ft],y [ft]\n1,2\n", Points, "", "…key: {file: f, unit: ft}"},
		{"x [ft],y [ft]\n1,2\n", Points, "unit=ft", "[0.3048 0.6096]"},
		{"x,y\n1,2\n", Points, "unit=deg", "f: unit: …not one of m, cm…"},
		{stops + "Total,4,7\n", Points, "", "f:4: …sums up…key: {file: f, lines: [1, 3]}"},
		{stops + "Mean:,2,3.5\n", Points, "", "f:4: …sums up…"},
		{stops + "Total,4,7\n", Points, "lines=1,3", "[1 2 3 5]"},
		{stops + ",4,7\n", Points, "", "[1 2 3 5 4 7] ! f:4: the last row is the sum…"},
		{"0,0\n1,0\n0,1\n1,1\n", Points, "", "[0 0 1 0 0 1 1 1]"},
		{"a,b,c\n1,2,3\n", Points, "", "…key: {file: f, x: _, y: _}"},
		{"a,B [cm],c [m]\n1,2,3\n", Points, "x=3 y=b", "[3 0.02]"},
		{"pos_a,pos_b\n1,2\n", Points, "x=pos_c y=2", `…the nearest is "pos_a"…`},
		{"x,y\n1,2\n", Points, "x=3", "…no column 3…"},
		{"x,y\n1,2\n", Points, "x=2", "…two of x, y and theta…"},
		{"x,y\n1,2\n", Poses, "", "…waypoints: f"},
		{"/a/position/x,/a/position/y,/b/position/x,/b/position/y\n1,2,3,4\n", Points, "", "…could be x…{file: f, x: _}"},
		{"9,1,2,0,0," + turned + "\n", Poses, "x=2 y=3 theta=4,5,6,7", "[1 2 0.5]"},
		{"x,y,qz,qw\n1,2,0,0\n", Poses, "", "f:2: the quaternion…"},
		{"tx,ty,tz\n0,1,0\n1,1.01,2\n", Points, "", "…y seems to point up…key: {file: f, x: tz, y: tx}"},
		{"tx,ty,tz\n0,1,0\n1,1.01,2\n", Points, "x=tz y=tx", "[0 0 2 1]"},
		{"Objects\n100\n,,bot\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm\n1,0,0,0,0.5,250,100,40\n", Poses, "", "[0.25 0.1 0.5] ! f:2: …"},
		{"sep=,\n\"Format Version\",1.21\n\n,,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Marker\n,,a,a,a,a,m\n,,1,1,1,1,2\n,,Position,Position,Position,Error Per Marker,Position\n" +
			"\"Frame\",Time,X,Y,Z,,X\n0,0,0,1,0,0.1,7\n1,1,1,1,2,0.1,7\n", Points, "", `f:8: Motive has y pointing up…x: "a Position Z", y: "a Position X"}`},
		{"x [ft],y [ft]\n1,2\n3,\n", Points, "", "f:1: …unasked\nhint: give the data's unit in the long form"},
		{"x [ft];y [ft]\n1.234;2,5\n", Points, "", "…unit: ft}"},
		{"x;y\n1.234,5;2\n", Points, "decimal=comma", "[1234.5 2]"},
		{"x\ty\n1,234\t2\n", Points, "decimal=point", "[1234 2]"},
		{"1,5\n2,5\n", Vector, "decimal=comma", "[1.5 2.5]"},
		{"```csv\nlevel,remark\n1,ok\n2,\n```\n", Vector, "", "[1 2]"},
		{"time\n0\n0.1\n", Vector, "", "[0 0.1] ! …looks like a time…"},
		{"r\n1\n\"1,234.5\"\n", Vector, "", "f:3: …decimal: point}"},
		{"# Waypoints (cm)\n25 10\n", Points, "", "[0.25 0.1]"},
		{"# [mm]\n250,100\n", Points, "", "[0.25 0.1]"},
		{"x,y,unit\n1,2,m\n1,2,mm\n", Points, "", "f:3: …row by row…unit: mm}"},
		{"# in pixels\nx,y\n1,2\n", Points, "", "[1 2] ! f:1: …"},
		{"# first y, then x\n1.5,2\n", Points, "", "[1.5 2] ! f:1: …"},
		{"# route\n1.5,2\n\n# obstacles\n3,4\n", Points, "", "[1.5 2 3 4] ! f:4: …joined…lines: [1, 3]}"},
		{"x,y\n" + strings.Repeat("0.3333,0\n", 12) + "4,0\n", Points, "", "f:14: the last row is the sum…lines: [1, 13]}…lines: [1, 14]}"},
		{"x,y\n1,1\n2,3\n3,4\n", Points, "", "[1 1 2 3 3 4] ! f:4: …if it is a total…"},
		{"r\n1\n-1\n1\n-1\n0\n", Vector, "", "[1 -1 1 -1 0]"},
		{"2\n1 2\n3 4\n", Points, "", "f:1: …lines: 2}"},
		{"0 5 1\n0.1 7 2\n0.2 8 4\n", Points, "", "…numbers, from 1 to 3, in key: {file: f, x: _, y: _}"},
		{"PositionX,PositionY,yawDeg\n1,2,90\n", Poses, "", "[1 2 1.5708]"},
		{"/imu/orientation/z,/imu/orientation/w,/odom/position/x,/odom/position/y,/odom/orientation/z,/odom/orientation/w\n0,1,1,2," + turned + "\n", Poses, "", "[1 2 0.5]"},
		{"y,3,4,5\nx,1,2,3\n", Points, "transpose=true", "[1 3 2 4 3 5]"},
		{"t,T\ns,°C\n0,20\n", Vector, "", "[20] at [0]"},
		{"# oven profile, deg C\nr [degrees Celsius]\n20\n", Vector, "", "[20]"},
		{"t,r\n0,50%\n", Vector, "", `…unit: "%"}`},
		{"t,r [%]\n0,50%\n", Vector, "", "[50] at [0]"},
		{"r,1,2.5,3\n", Vector, "", "[1 2.5 3]"},
		{"tout = [0; 1];\nyout = [1 2; 3 4];", Vector, "columns=yout_2", "[2 4] at [0 1]"},
		{"[" + strings.Repeat("1 ", 2000) + "]", Matrix, "", "f: the limit is 1024 columns…"},
		{"0 0.5 1\n", Vector, "", "[0 0.5 1]"},
		{strings.Repeat("7.5,", 3000) + "8\n", Vector, "", "[7.5 …7.5 8]"},
		{"a,b,c\n1,2,3\n4,5,6\n", Points, "transpose=true", "[1 4 2 5 3 6]"},
		{"0 0 0 0 0 0 0 1 dock\n", Poses, "", "f:1: expected 3 columns…"},
		{"1,2,3\n4,5,6\n", Points, "transpose=true", "[1 4 2 5 3 6]"},
		{"[1 2 3 4; 5 6 7 8]", Points, "", "[1 5 2 6 3 7 4 8]"},
		{"% in mm\np = [250 100; 300 125];", Points, "", "[0.25 0.1 0.3 0.125]"},
		{"a = [1 2];\nb = [3 4];", Matrix, "", `…2 variables: a, b…key: "f:a"`},
		{"a = [1 2];\nb = [3 4];", Matrix, "variable=b", "[3 4]"},
		{"0,5.5\n0.1,6\n", Vector, "", "…key: {file: f, columns: _}"},
		{"0,5.5\n0.1,6\n", Vector, "time=1", "[5.5 6] at [0 0.1]"},
		{"t [ms],duty [%]\n0,20\n100,40\n", Vector, "", "[20 40] at [0 0.1]"},
		{"# level in cm\nlevel\n20\n", Vector, "", "[0.2]"},
		{"flow (L/min)\n20\n", Vector, "", "[20] ! …taken as they are"},
		{"speed [rpm]\n30\n", Vector, "", "…unit: rpm}…unit: none}"},
		{"speed [rpm]\n30\n", Vector, "unit=rpm", "[3.14159]"},
		{"speed [rpm]\n30\n", Vector, "unit=none", "[30]"},
		{"t,r\n0,1\n2,1\n1,1\n", Vector, "time=t", "f:4: …goes back…"},
		{"t,r\n0,1\nlater,1\n", Vector, "", "[1 1] ! f:3: …has no time here…"},
		{string(vectors), Points, "", "[0 0 0.1 0.2 …0.4 0.8] at [0 0.1 0.2 0.3 0.4]"},
	} {
		got := outcome(c.content, c.kind, strings.Fields(c.options)...)
		if !matches(got, c.want) {
			t.Errorf("%.80q, %s:\nwant %s\n got %.400s", c.content, c.options, c.want, got)
		}
	}
}

func matches(got, pattern string) bool {
	parts := strings.Split(pattern, "…")
	rest, ok := strings.CutPrefix(got, parts[0])
	for i := 1; ok && i < len(parts)-1; i++ {
		_, rest, ok = strings.Cut(rest, parts[i])
	}
	return ok && (got == pattern || (len(parts) > 1 && strings.HasSuffix(rest, parts[len(parts)-1])))
}

func TestTheReadingNamesColumnsUnitsAndRows(t *testing.T) {
	got, err := read(t, "t,Y [cm],X [cm],yaw\n0,1,2,0\n1,3,4,0\n", Poses, 0)
	const want = `f.csv: 2 rows on lines 2 to 3; x is column "X [cm]", converted from cm; y is column "Y [cm]", converted from cm; theta is column "yaw", taken as rad; time is column "t"`
	if err != nil || got.Reading != want {
		t.Errorf("got %s, %v", got.Reading, err)
	}
}
