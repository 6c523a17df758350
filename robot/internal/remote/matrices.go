package remote

import (
	"context"
	"time"

	"github.com/veriloop/veriloop/robot/internal/verify"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// Config describes a cloud that multiplies one robot's columns by its law's matrices.
type Config struct {
	Law     *law.Staged
	Scheme  string
	Key     *paillier.PrivateKey // under Paillier
	Columns int                  // of a request: the real one and the decoys
	// Verifier returns fresh checks for a stage whose signals may be so large.
	Verifier func(stage *law.Law, limit int64) (*verify.Verifier, error)
	Carrier  Carrier
}

// New makes the cloud's secrets, and is then ready for two periods.
func New(ctx context.Context, c Config) (*Cloud, error) {
	cipher, err := newCipher(c)
	if err != nil {
		return nil, err
	}
	m := &matrices{cipher: cipher, verifiers: map[*law.Law]*verify.Verifier{}, gains: map[*law.Law]*gainsUpload{}}
	for _, stage := range c.Law.Distinct() {
		if m.verifiers[stage], err = c.Verifier(stage, cipher.limit(stage)); err != nil {
			return nil, err
		}
		if upload := cipher.gains(stage); upload != nil {
			m.gains[stage], m.hidden = &gainsUpload{request: *upload}, append(m.hidden, *upload)
		}
	}
	cipher.prepare(ctx, 2)
	return newCloud(c.Carrier, m), nil
}

// matrices is the protocol that hides a column among decoys, and encrypts them all.
type matrices struct {
	cipher    cipher
	verifiers map[*law.Law]*verify.Verifier
	gains     map[*law.Law]*gainsUpload // of the stages whose gains are hidden
	hidden    []wire.Request            // those gains, in order
}

func (m *matrices) uploads() []wire.Request { return m.hidden }

func (m *matrices) prepare(ctx context.Context, periods int) { m.cipher.prepare(ctx, periods) }

// maxRetries is how often a refused request is sent again, to reach another worker of the group.
const maxRetries = 7

// dependsOnWorker reports whether a refusal is about what one worker was given to serve.
func dependsOnWorker(code wire.Code) bool { return code == wire.UnknownLaw || code == wire.Unsupported }

func (m *matrices) challenge(h wire.Header, r Request) (challenge, error) {
	v, err := r.Stage.EncodeColumn(r.Column)
	if err != nil {
		return challenge{}, err
	}
	if err := CheckLimit(r.Stage, v, m.cipher.limit(r.Stage)); err != nil {
		return challenge{}, err
	}
	columns := m.verifiers[r.Stage].Challenge(v)
	request := m.cipher.seal(r.Stage, columns.Columns())
	request.Header = h
	gains := m.gains[r.Stage]
	x := challenge{decides: func(a answer) bool { return !dependsOnWorker(a.Code()) }}
	if gains != nil {
		x.decides = decidesHidden
		if gains.due() {
			request.Gains = gains.request.Gains
		}
	}
	x.payload = request.Marshal()
	x.again = func() []byte { return request.Marshal() } //nolint:gocritic // a method value would not see gains that are attached later
	refusals := 0
	x.retries = func(objection wire.Code) bool {
		if objection != wire.UnknownGains {
			refusals++
			return refusals <= maxRetries
		}
		if request.Gains != nil { // once is enough: an endless asking is a miss
			return false
		}
		gains.asked()
		request.Gains = gains.request.Gains
		return true
	}
	x.check = func(reply wire.Reply, spent *costs) (Product, *Fault) { return m.check(r.Stage, columns, reply, spent) }
	return x, nil
}

func (m *matrices) check(stage *law.Law, columns *verify.Challenge, reply wire.Reply, spent *costs) (Product, *Fault) {
	began := time.Now()
	results, err := m.cipher.open(stage, reply)
	spend(&spent.decrypt, began)
	if err != nil {
		return Product{}, tampered(err.Error())
	}
	began = time.Now()
	z, err := columns.Check(results)
	spend(&spent.verify, began)
	if err != nil {
		return Product{}, tampered(err.Error())
	}
	return Product{Z: stage.DecodeColumn(z)}, nil
}

func (m *matrices) refusal(r wire.Reply) *Fault {
	reason := escape(r.Error)
	if m.hidden != nil && r.Code() == wire.Unsupported {
		reason += "; that worker does not know the scheme bgv, or was told not to serve it: update every worker of the group, or use the scheme paillier"
	}
	return refused(reason)
}
