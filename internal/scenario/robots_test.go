package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const pair = `
period: 0.1
params: {height: 1, push: 0}
plant: {type: ode, dx: "-height*x1 + u1", disturbance: push}
reference: {formula: "height*2"}
steps: 9
`

func TestEachRobotHasItsOwnKeysAndParams(t *testing.T) {
	s, err := loadPlan(t, pair+`controller: {kp: 1}
robots:
  left: {params: {height: 3}, controller: {kp: 5}, duration: 2}
  middle:
  right: {reference: {formula: , constant: 7}, crypto: {scheme: bgv}}`)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, own := range s.Seeded(4).Robots {
		got = append(got, fmt.Sprint(own.ID, own.Reference.At(0), own.Law.Stages()[0].Gains()[1][1], " ", own.Length(), " ", *own.Experiment.Seed))
	}
	if want := "left[6] 5 20 4; middle[2] 1 9 4; right[7] 1 9 4"; strings.Join(got, "; ") != want || len(s.Public()) != 2 {
		t.Errorf("got %q, and %d public laws", got, len(s.Public()))
	}
	if _, err := s.Only("rigth"); !strings.Contains(fmt.Sprint(err), `"right"`) {
		t.Errorf("a wrong id gives %v", err)
	}
}

func TestATableGivesEachRobotItsParams(t *testing.T) {
	path := filepath.Join(t.TempDir(), "robots.csv")
	if err := os.WriteFile(path, []byte("\ufeffheight;id\r\n1,5;a\r\n4;007\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := loadPlan(t, pair+"controller: {kp: 1}\nrobots: "+path)
	if err != nil {
		t.Fatal(err)
	}
	bundle, err := s.Source.Bundle("s.yaml")
	if each := s.Robots; fmt.Sprint(s.IDs, each[0].Reference.At(0), each[1].Reference.At(0)) != "[a 007] [3] [8]" || err != nil || len(bundle.Files) != 1 {
		t.Errorf("got %v, and the files %v", s.IDs, bundle.Files)
	}
}

func TestAMisspeltParamDoesNotLeaveTheSharedValueInSilence(t *testing.T) {
	path := filepath.Join(t.TempDir(), "robots.csv")
	if err := os.WriteFile(path, []byte("ID,Height\na,4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := loadPlan(t, pair+"controller: {kp: 1}\nrobots: "+path)
	if err != nil || s.Robots[0].Reference.At(0)[0] != 8 || len(s.Warnings) > 0 {
		t.Fatalf("a header in capitals gives %v, %v", s, err)
	}
	s, err = loadPlan(t, pair+"controller: {kp: 1}\nrobots: {a: {params: {heigh: 4, mass: 2}}}")
	if err != nil || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], `"height"`) {
		t.Errorf("a misspelt param gives %v, %v", s.Warnings, err)
	}
}

func TestOneRealPlantMakesTheWholeScenarioReal(t *testing.T) {
	s, err := Load(Default, "robots={a: , b: {plant: {type: khepera}}, c: }")
	if err != nil || s.Simulated() || !s.Representative().Plant.IsDevice() || s.SharesDevice() {
		t.Errorf("got %+v, %v", s, err)
	}
	s, err = Load(Default, "plant.type=khepera", "robots={a: {controller: {kp: 1}}, b: }")
	if err != nil || !s.SharesDevice() {
		t.Errorf("two robots may drive one Khepera, or %v", err)
	}
}

func TestMistakesInRobotsAndTeamsAreNamed(t *testing.T) {
	team := func(keys string) string { return "\ncontroller: {type: team, share: y1, u: z1, " + keys + "}" }
	for keys, want := range map[string]string{
		"controller: {kp: 1}\nrobots: {a: {period: 1}}":                            "the same for all robots",
		"controller: {kp: 1}\nrobots: {a: , A: }":                                  "but for capitals",
		"controller: {kp: 1}\nrobots: {a/b: }":                                     "not a valid id",
		"controller: {kp: 1}\nrobots: {a: , b: {params: {y1: 2}}}":                 "for the robot b: ",
		"controller: {kp: 1}\nrobots: {a: {controller: {type: team}}}":             "at the top level",
		"robots: 4097" + team("weights: all"):                                      "from 1 to 4096",
		team("weights: all"):                                                       "a team needs its members",
		"robots: 3" + team("quorum: 3"):                                            "either weights or K",
		"robots: 3" + team("weights: star"):                                        "not one of all, ring, chain",
		"robots: 3" + team("weights: [[1, 1], [1, 1]]"):                            "must be 3×3",
		"robots: 2" + team("K: [[1, 1], [1, 1], [1, 1]]"):                          "no equal blocks",
		"robots: 2" + team("weights: [[1, 1e-11], [1, 1]]"):                        "changes the team's weight 1e-11 to 0",
		"robots: 3" + team("weights: all, quorum: 4"):                              "from 1 to 3",
		"robots: 3" + team("weights: all, gather: 0.1"):                            "below the deadline",
		"robots: 3" + team("weights: all, states: 1"):                              "a formula for each of the 1 state",
		"robots: 3" + team("weights: all, name: a/b"):                              "the team's name",
		"robots: 3\non_miss: local" + team("weights: all"):                         "local needs a fallback",
		"robots: 3\nverify: {decoys: 2}" + team("weights: all"):                    "a team has no decoys",
		"robots: 3\ncrypto: {scheme: bgv}" + team("weights: all"):                  "always uses masks",
		"robots: {a: , b: {controller: {weights: ring}}}" + team("weights: all"):   "the same for all robots",
		"robots: {a: , b: {controller: {share: [y1, y1]}}}" + team("weights: all"): "as many as the first",
	} {
		s, err := loadPlan(t, pair+keys)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(s.Warnings)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", keys, got)
		}
	}
}
