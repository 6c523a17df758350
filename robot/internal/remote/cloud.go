package robot

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/veriloop/veriloop/robot/internal/verify"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// maxRefusal is how many characters of the cloud's error text are shown.
const maxRefusal = 200

// errMissed says that no reply came in time.
var errMissed = errors.New("no reply in time")

// An exchange gets verified products from the cloud, one round trip each.
type exchange struct {
	transport Transport
	cipher    cipher
	hidden    bool // the gains are
	stages    map[*law.Law]prepared
	inbox     inbox
	run       [16]byte
	spent     Cost // since the loop last took it
}

// prepared is what an exchange holds for one stage.
type prepared struct {
	verifier *verify.Verifier
	parcel   *parcel // nil if the cloud knows the gains
}

// setUp does all that comes before the link. c.Staged is set.
func (x *exchange) setUp(ctx context.Context, c Config) (err error) {
	if err := c.Checks.validate(); err != nil {
		return err
	}
	if x.cipher, err = newCipher(c); err != nil {
		return err
	}
	x.stages = map[*law.Law]prepared{}
	secret := c.secrets()
	for _, stage := range c.Staged.Distinct() {
		var p prepared
		if p.verifier, err = c.Checks.verifier(stage, x.cipher.limit(stage), secret); err != nil {
			return err
		}
		if upload := x.cipher.gains(stage); upload != nil {
			p.parcel, x.hidden = &parcel{upload: *upload}, true
		}
		x.stages[stage] = p
	}
	rand.Read(x.run[:])
	x.cipher.prepare(ctx, 2)
	return nil
}

// A trip is one request for a product.
type trip struct {
	k      uint64 // on the wire
	stage  *law.Law
	column []float64
	sent   func()      // called once the request is on its way
	counts func() bool // asked once the reply has come; false makes it a miss
}

// multiply returns the verified product, if its reply comes before ctx ends. The
// error is errMissed, an *ending that blames the cloud, or a fault of the robot.
func (x *exchange) multiply(ctx context.Context, t trip) ([]float64, error) {
	began := time.Now()
	v, err := t.stage.EncodeColumn(t.column)
	if err != nil {
		return nil, err
	}
	if err := checkLimit(t.stage, v, x.cipher.limit(t.stage)); err != nil {
		return nil, err
	}
	challenge := x.stages[t.stage].verifier.Challenge(v)
	request := x.cipher.seal(t.stage, challenge.Columns())
	request.Header = wire.Header{Run: x.run, K: t.k}
	var decides func(answer) bool
	parcel := x.stages[t.stage].parcel
	if parcel != nil {
		if decides = decidesHidden; parcel.due() {
			request.Gains = parcel.upload.Gains
		}
	}
	payload := request.Marshal()
	x.spent.Encrypt += time.Since(began)

	slot := x.inbox.expect(request.Header, decides)
	x.transport.Send(payload)
	t.sent()
	x.prepare(ctx, 1) // idle unless misses have used up the reserve
	a, answered := x.await(ctx, slot, func() {
		if request.Gains == nil { // once is enough: an endless asking is a miss
			parcel.asked()
			request.Gains = parcel.upload.Gains
			x.transport.Send(request.Marshal())
		}
	})
	if !answered || !t.counts() {
		return nil, errMissed
	}
	return x.judge(t.stage, a, challenge)
}

// await calls attach whenever a worker asks for the gains.
func (x *exchange) await(ctx context.Context, s *slot, attach func()) (answer, bool) {
	for ctx.Err() == nil {
		select {
		case a := <-s.decided:
			return a, true
		case <-s.asked:
			attach()
		case <-ctx.Done():
		}
	}
	x.inbox.shut()
	select {
	case a := <-s.decided:
		return a, true
	default:
		return answer{}, false
	}
}

func (x *exchange) refusal(r wire.Reply) *ending {
	reason := escape(r.Error)
	if x.hidden && r.Code() == wire.Unsupported {
		reason += "; that worker does not know the scheme bgv: update every worker of the group, or use the scheme paillier"
	}
	return &ending{Refused, reason}
}

func (x *exchange) judge(stage *law.Law, a answer, c *verify.Challenge) ([]float64, error) {
	if a.fault != nil {
		return nil, &ending{Tampered, "the reply is malformed: " + a.fault.Error()}
	}
	if a.Error != "" {
		return nil, x.refusal(a.Reply)
	}
	began := time.Now()
	results, err := x.cipher.open(stage, a.Reply)
	opened := time.Now()
	if x.spent.Decrypt += opened.Sub(began); err != nil {
		return nil, &ending{Tampered, err.Error()}
	}
	z, err := c.Check(results)
	if x.spent.Verify += time.Since(opened); err != nil {
		return nil, &ending{Tampered, err.Error()}
	}
	return stage.DecodeColumn(z), nil
}

// prepare uses idle time, until ctx ends, to get ready for that many periods.
func (x *exchange) prepare(ctx context.Context, periods int) {
	began := time.Now()
	x.cipher.prepare(ctx, periods)
	x.spent.Pads += time.Since(began)
}

// escape makes a stranger's text short and harmless to a terminal or a log.
func escape(text string) string {
	if runes := []rune(text); len(runes) > maxRefusal {
		text = string(runes[:maxRefusal]) + "…"
	}
	quoted := strconv.Quote(text)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}
