package khepera

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// What a wheel may do beyond its commands.
const (
	overspeed  = 1.25
	settling   = 500 * time.Millisecond // it may go on at an earlier speed for so long
	play       = 0.005                  // m, either way
	stallTime  = time.Second            // its count may stand still for so long,
	stallRange = 0.02                   // or while it is told to roll so many m
)

// A Wheel knows what one of the Khepera's wheels can have done. After a failed
// read the robot still sends well-formed counts, and they may be anything.
type Wheel struct {
	Name   string
	Metres float64 // a pulse

	count  int32
	readAt time.Time // no later than count was taken
	orders []order   // those that can still show, the present one last

	stalledFor time.Duration // while told to roll
	stalledBy  float64       // m
}

type order struct {
	speed float64 // m/s
	given time.Time
}

// Order notes a speed that the wheel is given, in m/s.
func (w *Wheel) Order(speed float64, now time.Time) { w.orders = append(w.orders, order{speed, now}) }

// Pulses returns how far count is from the last; int32 is right across a wrap.
func (w *Wheel) Pulses(count int32) float64 { return float64(count - w.count) }

// Check returns an error if the wheel cannot have reached count by now.
func (w *Wheel) Check(count int32, now time.Time) error {
	var slowest, fastest float64 // it can always be blocked
	for _, o := range w.orders {
		slowest, fastest = min(slowest, o.speed), max(fastest, o.speed)
	}
	span := overspeed * now.Sub(w.readAt).Seconds()
	if rolled := w.Pulses(count) * w.Metres; rolled < slowest*span-play || rolled > fastest*span+play {
		return fmt.Errorf("its %s encoder went from %d to %d, which is %.3f m where its commands allow %.3f to %.3f m",
			w.Name, w.count, count, rolled, slowest*span-play, fastest*span+play)
	}
	return nil
}

// Accept takes a count that was asked for at that time. It fails for a count that
// stands still too long: the law would drive the wheel ever faster.
func (w *Wheel) Accept(count int32, asked time.Time) error {
	n := len(w.orders)
	if count != w.count {
		w.stalledFor, w.stalledBy = 0, 0
	} else if n > 0 && w.orders[n-1].speed != 0 {
		told := min(asked.Sub(w.readAt), asked.Sub(w.orders[n-1].given))
		w.stalledFor, w.stalledBy = w.stalledFor+told, w.stalledBy+math.Abs(w.orders[n-1].speed)*told.Seconds()
	}
	w.count, w.readAt = count, asked
	for len(w.orders) > 1 && asked.Sub(w.orders[1].given) > settling {
		w.orders = slices.Delete(w.orders, 0, 1)
	}
	if w.stalledFor > stallTime && w.stalledBy > stallRange {
		return fmt.Errorf("its %s encoder has stood at %d for over %v of driving: the wheel is blocked, or the encoder has failed", w.Name, count, stallTime)
	}
	return nil
}
