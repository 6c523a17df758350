// Load plays a fleet against a broker and its workers, at almost no cost of its own.
// Each robot sends the same request of the paper's size every period, and checks no
// result. It prints, as JSON, how many were answered within their period.
package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/internal/traffic"
	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// warmUp is not counted: in it, the workers get the gains.
const warmUp = 3 * time.Second

// The paper's law, with one decoy.
const rows, signals, columns = 4, 6, 2

func main() {
	broker := flag.String("broker", "", "the broker's `URL`, or a cluster's, which the robots take in turn")
	credentials := flag.String("credentials", "", "the `DIR` of a gateway for the robots r1 to rN")
	user := flag.String("username", "", "that gateway's `NAME`")
	scheme := flag.String("scheme", wire.SchemeBGV, "bgv; or paillier, for workers that serve the scenario paper")
	bits := flag.Int("key-bits", 2048, "under paillier")
	robots := flag.Int("robots", 100, "how many")
	period := flag.Duration("period", 150*time.Millisecond, "between a robot's requests")
	length := flag.Duration("time", 10*time.Second, "how long to count")
	flag.Parse()
	config, err := site.Credentials{Dir: *credentials}.Link(*broker, *user)
	if err == nil {
		err = run(config, *scheme, *bits, *robots, *period, *length)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func run(config link.Config, scheme string, bits, robots int, period, length time.Duration) error {
	if robots < 1 || period <= 0 || length < period {
		return fmt.Errorf("cannot count %d robots for %v at a period of %v", robots, length, period)
	}
	request, err := newRequest(scheme, bits)
	if err != nil {
		return err
	}
	addresses, _ := link.ParseURLs(config.URL) // which Link has checked
	fleet := make([]*robot, robots)
	for i := range fleet {
		config.URL = addresses[i%len(addresses)].String()
		if fleet[i], err = connect(config, fmt.Sprint("r", i+1), request); err != nil {
			return err
		}
		defer fleet[i].link.Close()
	}
	fmt.Fprintln(os.Stderr, "connected")
	var running sync.WaitGroup
	start := time.Now()
	for i, r := range fleet {
		running.Go(func() { r.play(start.Add(period*time.Duration(i)/time.Duration(robots)), period, length) })
	}
	running.Wait()
	return json.NewEncoder(os.Stdout).Encode(summarise(fleet, length))
}

func newRequest(scheme string, bits int) (wire.Request, error) {
	zeros := func(n int) [][]int64 { return slices.Repeat([][]int64{make([]int64, signals)}, n) }
	switch scheme {
	case wire.SchemeBGV:
		key := bgv.GenerateKey()
		layout, err := bgv.Plan(rows, signals, columns)
		gains := key.EncryptGains(layout, zeros(rows))
		digest := bgv.Digest(gains)
		return wire.Request{
			Scheme: scheme, Layout: wire.Layout(layout), Digest: digest[:], Gains: gains, Columns: [][][]byte{key.Encrypt(layout, zeros(columns), nil)},
		}, err
	case wire.SchemePaillier:
		key, err := paillier.GenerateKey(bits)
		if err != nil {
			return wire.Request{}, err
		}
		column := slices.Repeat([][]byte{paillier.NewEncrypter(key).Encrypt(1)}, signals)
		return wire.Request{Scheme: scheme, Law: "pi", N: key.Public().Bytes(), Columns: slices.Repeat([][][]byte{column}, columns)}, nil
	}
	return wire.Request{}, fmt.Errorf("%q is not a scheme", scheme)
}

type robot struct {
	id   string
	link *link.Link

	mu        sync.Mutex
	request   wire.Request // the latest, with its gains
	attach    int          // how many more requests carry the gains
	sent      time.Time
	replies   int // to the latest
	counting  bool
	asked     int
	repeated  int
	latencies []time.Duration
}

func connect(config link.Config, id string, request wire.Request) (*robot, error) {
	r := &robot{id: id, request: request}
	rand.Read(r.request.Run[:])
	config.ClientID = "load-" + rand.Text()[:16]
	var err error
	if r.link, err = link.Open(config, link.Session{Filters: []string{wire.Replies.Topic(id)}, Handle: r.receive}); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	return r, r.link.Wait(ctx)
}

func (r *robot) play(start time.Time, period, length time.Duration) {
	for k := range (warmUp + length) / period {
		time.Sleep(time.Until(start.Add(k * period)))
		r.link.Give(link.Message{Topic: wire.Requests.Topic(r.id), Payload: r.next(k*period >= warmUp)})
	}
	time.Sleep(period)
}

func (r *robot) next(counts bool) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.request.K++
	r.sent, r.replies, r.counting = time.Now(), 0, counts
	if counts {
		r.asked++
	}
	request := r.request
	if r.attach > 0 {
		r.attach--
	} else {
		request.Gains = nil
	}
	return request.Marshal()
}

func (r *robot) receive(m link.Message) {
	defer traffic.Recycle(m.Payload)
	reply, err := wire.ParseReply(m.Payload)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case reply.Code() == wire.UnknownGains:
		r.attach = 8 // so that every worker of a group is likely to get them
	case err != nil || reply.Error != "" || reply.Header != r.request.Header || !r.counting:
	case r.replies > 0:
		r.repeated++
	default:
		r.replies++
		r.latencies = append(r.latencies, time.Since(r.sent))
	}
}

type summary struct {
	Asked    float64 `json:"asked"` // a second
	Answered float64 `json:"answered"`
	Repeated int     `json:"repeated"`
	Worst    float64 `json:"worst"` // the least share of one robot's requests that was answered
	P50      float64 `json:"p50_ms"`
	P99      float64 `json:"p99_ms"`
}

func summarise(fleet []*robot, length time.Duration) summary {
	s := summary{Worst: 1}
	var latencies []time.Duration
	for _, r := range fleet {
		r.mu.Lock()
		s.Asked += float64(r.asked) / length.Seconds()
		s.Repeated += r.repeated
		s.Worst = min(s.Worst, float64(len(r.latencies))/float64(max(r.asked, 1)))
		latencies = append(latencies, r.latencies...)
		r.mu.Unlock()
	}
	if n := len(latencies); n > 0 {
		slices.Sort(latencies)
		s.Answered = float64(n) / length.Seconds()
		s.P50, s.P99 = 1e3*latencies[n/2].Seconds(), 1e3*latencies[n*99/100].Seconds()
	}
	return s
}
