package plant

import (
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheGuardTripsWellWithinHalfASecondOfSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fromRobot, robot := io.Pipe()
		fromWheels, wheels := io.Pipe()
		near, far := newLines(fromRobot, io.Discard), newLines(fromWheels, io.Discard)
		defer func() { near.close(); far.close(); _, _ = robot.Close(), wheels.Close() }()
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
		status := relay(near, kheperaPort{kheperaLine: kheperaLine{lines: far}}, kheperaSilence, nil)
		synctest.Wait()
		if status != guardTripped || time.Since(last) < kheperaSilence || time.Since(last) > 350*time.Millisecond {
			t.Errorf("status %d, %v after the last line", status, time.Since(last))
		}
	})
}

func TestAGuardThatIsPausedAtItsStartStillSaysReady(t *testing.T) {
	robot := &lines{out: make(chan outgoing), in: make(chan string)}
	close(robot.in)
	go relay(robot, kheperaPort{kheperaLine: kheperaLine{lines: new(lines)}}, kheperaSilence, nil)
	time.Sleep(3 * beatInterval)
	select {
	case o := <-robot.out:
		o.written <- nil
	case <-time.After(guardStart):
		t.Error("the line was dropped")
	}
}
