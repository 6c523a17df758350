//go:build e2e

package systest

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

func TestE2EBothSchemesGiveTheSameInputsOnARM(t *testing.T) {
	for arch, qemu := range map[string]string{"arm64": "qemu-aarch64", "armv7": "qemu-arm"} {
		t.Run(arch, func(t *testing.T) {
			t.Parallel()
			binary, goTool := t.TempDir()+"/veriloop", []string{"env", "GOARCH=" + strings.TrimSuffix(arch, "v7"), "GOARM=7", "CGO_ENABLED=0", "go"}
			tool(t, inRepo("."), append(goTool, "test", "-count=1", "-exec", qemu, "./shared/bgv", "-rapid.checks=5")...)
			tool(t, inRepo("."), append(goTool, "build", "-o", binary, "./cmd/veriloop")...)
			sameInputs(t, qemu, binary)
		})
	}
}

func TestE2EWorkersOfAHiddenLawComeAndGoOnMosquitto(t *testing.T) {
	workersComeAndGo(t, newMosquittoSite(t))
}

func TestE2EPythonWorkerServesHiddenLaws(t *testing.T) {
	s := newMosquittoSite(t)
	worker := s.python("cloud_bgv.py")
	worker.says("serving")
	slow := strings.NewReplacer("period: 0.2", "period: 30", "scheme: bgv", "scheme: bgv, delta: 0.01").Replace(hidden)
	// A state of 70 makes a matrix of several tiles.
	row := "[0.002" + strings.Repeat(", -0.001, 0.003, 0.001", 23) + "]"
	wide := strings.Replace(slow, "{type: pi, kp: 4, ki: 0.2}", fmt.Sprintf("{type: statespace, A: [%s], B: [%s], C: [%[3]s, %[3]s], D: [[-1, 0], [0, -1]]}",
		strings.Repeat(row+",", 70), strings.Repeat("[0.1, 0.02],", 70), row), 1)
	for _, scenario := range []string{slow, wide} {
		s.scenario = writeFile(t, "s.yaml", scenario)
		r := s.robot("r1", "--steps", "3", "--fast").exits(0)
		audit(t, s.scenario, r.rows("r1"))
	}

	// It answers the vector, and changes to it, just as our own worker does.
	w, ours := watch(t, s.url, "plant/+/resp"), must(cloud.NewEvaluator())
	for i, change := range []func(*wire.Request){
		func(*wire.Request) {},
		func(r *wire.Request) { r.Columns = nil },
		func(r *wire.Request) { r.Gains = nil },
		func(r *wire.Request) { r.Gains, r.Columns = nil, nil },
		func(r *wire.Request) { r.Digest[0]++ },
		func(r *wire.Request) { r.Digest = r.Digest[1:] },
		func(r *wire.Request) { r.Layout.TileRows = 0 },
		func(r *wire.Request) { r.Layout.Signals = 2 },
		func(r *wire.Request) { r.Columns[0] = r.Columns[0][1:] },
		func(r *wire.Request) { r.Columns[0][1] = r.Columns[0][1][1:] },
		func(r *wire.Request) { copy(r.Columns[0][0], strings.Repeat("\xff", 8)) },
	} {
		r, id := must(wire.ParseRequest(must(os.ReadFile(inRepo("deployments/vectors/bgv-request.msgpack"))))), fmt.Sprint("v", i)
		change(&r)
		w.Publish(link.Message{Topic: wire.Requests.Topic(id), Payload: r.Marshal()})
		got, want := must(wire.ParseReply(w.await(t, wire.Replies.Topic(id), "").Payload)), must(wire.ParseReply(must(ours.AnswerRobot(id, r.Marshal()))))
		if got.Code() != want.Code() || !reflect.DeepEqual(got.Columns, want.Columns) {
			t.Errorf("change %d: it answered %q, and ours %q", i, got.Error, want.Error)
		}
	}
	if said := worker.stderr.String(); said != "serving any hidden law\n" {
		t.Errorf("it said %q", said)
	}
}
