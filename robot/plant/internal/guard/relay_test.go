package guard

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/robot/plant/internal/khepera"
	"github.com/veriloop/veriloop/robot/plant/internal/process"
)

const silence = 300 * time.Millisecond

func TestTheGuardTripsWellWithinHalfASecondOfSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fromRobot, robot := io.Pipe()
		fromWheels, wheels := io.Pipe()
		near, far := process.NewLines(fromRobot, io.Discard), process.NewLines(fromWheels, io.Discard)
		defer func() { near.Close(); far.Close(); _, _ = robot.Close(), wheels.Close() }()
		var last time.Time
		go func() {
			_, _ = io.WriteString(robot, "D,0,0\nR\n")
			time.Sleep(time.Minute) // nothing has moved yet
			for _, line := range []string{"D,5,5", "D,0,0", ".", ".", "."} {
				time.Sleep(4*beatInterval + time.Millisecond)
				_, _ = io.WriteString(robot, line+"\n")
			}
			last = time.Now()
		}()
		status := relay(near, khepera.Port{Line: khepera.Line{Lines: far}}, silence, nil)
		synctest.Wait()
		if status != exitTripped || time.Since(last) < silence || time.Since(last) > 350*time.Millisecond {
			t.Errorf("status %d, %v after the last line", status, time.Since(last))
		}
	})
}

func TestAGuardThatIsPausedAtItsStartStillSaysReady(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fromGuard, toRobot := io.Pipe()
		fromWheels, wheels := io.Pipe()
		near, far := process.NewLines(strings.NewReader(""), toRobot), process.NewLines(fromWheels, io.Discard)
		defer func() { near.Close(); far.Close(); _ = wheels.Close() }()
		go func() { _ = near.Send(t.Context(), "a line that keeps the writer busy") }()
		synctest.Wait()
		go relay(near, khepera.Port{Line: khepera.Line{Lines: far}}, silence, nil)
		time.AfterFunc(startTimeout, func() { _ = toRobot.Close() })
		time.Sleep(3 * beatInterval)
		said, _ := io.ReadAll(fromGuard)
		if !strings.HasSuffix(string(said), readyLine+"\n") {
			t.Errorf("it said %q", said)
		}
	})
}
