package broker

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"
	"golang.org/x/time/rate"

	"github.com/veriloop/veriloop/shared/wire"
)

// maxConnectBytes bounds what a client can make Mochi allocate unauthenticated.
const maxConnectBytes = 16 << 10

// A session is the connection that Mochi sees, with what the guard knows of it.
type session struct {
	net.Conn
	socket      *socket
	sender      sender
	certificate *x509.Certificate // verified, or nil

	done             chan struct{} // closed when nothing of the session is left
	disconnectReason atomic.Pointer[packets.Code]

	// These are set before another goroutine can find the session.
	name     string // its identity and client id
	key      string // the id by which Mochi knows it
	isV5     bool
	tookOver time.Time // from another session, or zero
	identity *Identity // nil if anonymous

	// These are for the goroutine that reads.
	in            *bufio.Reader
	forMochi      int // bytes that it has still to read of a packet
	keepAlive     time.Duration
	authenticated bool
	budget        *rate.Limiter
	retainedDue   []packets.Subscription // whose retained messages are still to be sent

	turns [256]atomic.Uint32 // messages, by the hash of their topic
}

// attach serves the MQTT stream conn, which runs over the accepted connection.
func (b *Broker) attach(conn, accepted net.Conn) {
	s := &session{Conn: conn, sender: newSender(), done: make(chan struct{})}
	s.in = bufio.NewReaderSize(keepAliveReader{s}, 4<<10)
	secure, _ := accepted.(*tls.Conn)
	if secure != nil {
		accepted = secure.NetConn()
	}
	s.socket = accepted.(*socket)
	defer b.forget(s)
	defer func() {
		if p := recover(); p != nil {
			b.log.Error("a client's packet broke its session", "remote", s.RemoteAddr(), "panic", fmt.Sprint(p))
		}
	}()

	if err := s.peek(); err != nil {
		if !errors.Is(err, io.EOF) { // a port probe
			b.reject(s.RemoteAddr(), err)
		}
		return
	}
	if secure != nil && len(secure.ConnectionState().VerifiedChains) > 0 {
		s.certificate = secure.ConnectionState().PeerCertificates[0]
	}
	b.running.Go(s.send)
	if err := b.server.EstablishConnection("veriloop", s); err != nil {
		b.log.Debug("a connection ended", "remote", s.RemoteAddr(), "error", err)
		s.sendDisconnect(err)
	}
}

func (b *Broker) forget(s *session) {
	_ = s.socket.Close()
	// Mochi keeps a client whose CONNACK could not be sent.
	if cl, ok := b.server.Clients.Get(s.key); ok {
		b.server.UnsubscribeClient(cl)
		b.server.Clients.Delete(s.key)
	}
	b.directory.leave(s)
	b.clientIDs.release(s)
	close(s.done)
}

// label names the client in logs.
func (s *session) label() string { return fmt.Sprintf("%.130s", strings.TrimPrefix(s.name, "/")) }

// peek checks the length of the first packet, and leaves it to be read.
func (s *session) peek() error {
	h, err := s.peekHeader()
	if err == nil && (h.First>>4 != packets.Connect || h.Body > maxConnectBytes) {
		return errors.New("the first packet is not a CONNECT of reasonable size")
	}
	return err
}

// nextTurn counts up for each topic, from a start that differs between topics.
func (s *session) nextTurn(topic string) uint32 {
	hash := crc32.ChecksumIEEE([]byte(topic))
	return hash>>16 + s.turns[byte(hash)].Add(1)
}

// throttle waits until the client may publish so much, which slows this client alone.
// It reports whether the session still lasts. Workers speak for many, and never wait.
func (s *session) throttle(topic string, bytes int) bool {
	if _, channel, _ := wire.ParseTopic(topic); channel == wire.Replies {
		return true
	}
	return s.budget.WaitN(s.socket.closed, max(bytes, minMessageCost)) == nil
}

// Close is for Mochi, which calls it from within attach. The socket stays open
// until attach has said why.
func (*session) Close() error { return nil }

func (b *Broker) reject(remote net.Addr, err error) {
	b.rejected.Add(1)
	b.log.Warn("rejected a connection", "remote", remote.String(), "error", err)
}
