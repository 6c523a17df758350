package devicetest

import (
	"encoding/binary"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Quirks are what users report of their Modbus devices.
type Quirks struct {
	RTU       bool          // it is behind a plain serial bridge
	Lacks     []byte        // these functions
	Exception byte          // its answer to them, or 0 for silence
	Deaf      time.Duration // after each connection
	Pause     time.Duration // it ignores a request that follows a reply sooner
	Late      time.Duration // its third reply
}

// A Quirky is a PLC that has quirks.
type Quirky struct {
	*PLC
	Address string

	quirks    Quirks
	mu        sync.Mutex
	functions []byte
	replied   time.Time
}

// StartQuirky starts one whose memory is zero.
func StartQuirky(t testing.TB, quirks Quirks) *Quirky {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	q := &Quirky{PLC: StartPLC(t), Address: "tcp://" + l.Addr().String(), quirks: quirks}
	if quirks.RTU {
		q.Address = "rtu+" + q.Address
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			serving.Go(func() { q.serve(conn) })
		}
	})
	t.Cleanup(func() { _ = l.Close(); serving.Wait() })
	return q
}

// Functions returns that of each request so far, answered or not.
func (q *Quirky) Functions() []byte {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.functions)
}

func (q *Quirky) serve(client net.Conn) {
	defer client.Close()
	plc, err := net.Dial("tcp", strings.TrimPrefix(q.PLC.Address, "tcp://"))
	if err != nil {
		return
	}
	defer plc.Close()
	read := readTCP
	if q.quirks.RTU {
		read = readRTU
	}
	hearsFrom := time.Now().Add(q.quirks.Deaf)
	for request := read(client); request != nil; request = read(client) {
		if time.Now().Before(hearsFrom) {
			continue
		}
		reply := q.answer(request, plc)
		if reply != nil && q.quirks.RTU {
			reply = binary.LittleEndian.AppendUint16(reply[6:], crc(reply[6:]))
		}
		_, _ = client.Write(reply) // the next read notices an end
	}
}

// answer takes and returns a frame of Modbus TCP, or nil for silence.
func (q *Quirky) answer(request []byte, plc net.Conn) []byte {
	q.mu.Lock()
	defer q.mu.Unlock()
	function := request[7]
	q.functions = append(q.functions, function)
	lacks := slices.Contains(q.quirks.Lacks, function)
	if time.Since(q.replied) < q.quirks.Pause || (lacks && q.quirks.Exception == 0) {
		return nil
	}
	if len(q.functions) == 3 {
		time.Sleep(q.quirks.Late)
	}
	q.replied = time.Now()
	if lacks {
		return append(request[:5], 3, request[6], function|0x80, q.quirks.Exception)
	}
	_, _ = plc.Write(request) // the read notices an end
	return readTCP(plc)
}

// readMore returns nil at the connection's end.
func readMore(r io.Reader, start []byte, n int) []byte {
	more := make([]byte, n)
	if _, err := io.ReadFull(r, more); err != nil {
		return nil
	}
	return append(start, more...)
}

func readTCP(r io.Reader) []byte {
	header := readMore(r, nil, 6)
	if header == nil {
		return nil
	}
	return readMore(r, header, int(header[5]))
}

// readRTU returns the request as Modbus TCP has it.
func readRTU(r io.Reader) []byte {
	frame := readMore(r, nil, 8)
	if frame != nil && frame[1] >= 15 {
		frame = readMore(r, frame, int(frame[6])+1)
	}
	if frame == nil || crc(frame) != 0 {
		return nil
	}
	return append([]byte{0, 0, 0, 0, 0, byte(len(frame) - 2)}, frame[:len(frame)-2]...)
}

func crc(data []byte) uint16 {
	sum := uint16(0xffff)
	for i := range 8 * len(data) {
		odd := (sum^uint16(data[i/8]>>(i%8)))&1 == 1
		sum >>= 1
		if odd {
			sum ^= 0xa001
		}
	}
	return sum
}
