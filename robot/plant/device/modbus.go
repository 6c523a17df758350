package device

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/simonvetter/modbus"
)

// exceptions holds the code of each answer by which a device says no.
var exceptions = map[modbus.Error]int{
	modbus.ErrIllegalFunction: 1, modbus.ErrIllegalDataAddress: 2, modbus.ErrIllegalDataValue: 3,
	modbus.ErrServerDeviceFailure: 4, modbus.ErrAcknowledge: 5, modbus.ErrServerDeviceBusy: 6,
	modbus.ErrMemoryParityError: 8, modbus.ErrGWPathUnavailable: 10, modbus.ErrGWTargetFailedToRespond: 11,
}

// An exception is such an answer.
type exception struct {
	code int
	name modbus.Error
}

func (e exception) Error() string {
	return fmt.Sprintf("the device answers with exception %d, %v", e.code, e.name)
}

// Is counts the first three as refusals: they blame the request, not the moment.
func (e exception) Is(target error) bool { return target == ErrRefused && e.code <= 3 }

type modbusBus struct {
	settings modbus.ClientConfiguration
	port     string               // of RTU, or empty
	client   *modbus.ModbusClient // nil while there is no connection
	unlock   func()
	quiet    time.Time // until when a late answer may be on the serial line
}

func newModbus(c Config) (bus, error) {
	parity, known := map[string]uint{"even": modbus.PARITY_EVEN, "odd": modbus.PARITY_ODD, "none": modbus.PARITY_NONE}[cmp.Or(c.Serial.Parity, "even")]
	if !known {
		return nil, fmt.Errorf("there is no parity %.40q", c.Serial.Parity)
	}
	b := &modbusBus{settings: modbus.ClientConfiguration{
		URL: c.Address, Speed: c.Serial.Baud, Parity: parity, StopBits: c.Serial.StopBits, Timeout: c.timeout(),
		Logger: log.New(io.Discard, "", 0), // it would write to standard output
	}}
	if port, serial := strings.CutPrefix(c.Address, "rtu://"); serial && port != "" {
		b.port = port
		return b, nil
	}
	u, err := url.Parse(c.Address)
	if err != nil || u.Hostname() == "" || strings.TrimSuffix(c.Address, "/") != "tcp://"+u.Host {
		return nil, errors.New("the address of a Modbus device is tcp://HOST:PORT or rtu://SERIAL-PORT, as in rtu:///dev/ttyUSB0")
	}
	port := cmp.Or(u.Port(), "502")
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return nil, fmt.Errorf("%s: a port is from 1 to 65535", c.Address)
	}
	b.settings.URL = "tcp://" + net.JoinHostPort(u.Hostname(), port)
	return b, nil
}

func (b *modbusBus) connect() error {
	if b.client != nil {
		return nil
	}
	time.Sleep(time.Until(b.quiet))
	client, err := modbus.NewClient(&b.settings)
	if err != nil {
		return err
	}
	unlock, err := lockPort(b.port)
	if err != nil {
		return err
	}
	// The library would dial for 5 s, whatever the timeout.
	opened, abandoned := make(chan error), make(chan struct{})
	go func() {
		err := client.Open()
		select {
		case opened <- err:
		case <-abandoned:
			_ = client.Close() // nothing was sent
		}
	}()
	select {
	case err = <-opened:
	case <-time.After(b.settings.Timeout):
		close(abandoned)
		err = fmt.Errorf("no connection in %v", b.settings.Timeout)
	}
	if err != nil {
		unlock()
		return plain(err)
	}
	b.client, b.unlock = client, unlock
	return nil
}

func (b *modbusBus) close() {
	if b.client != nil {
		_ = b.client.Close() // every request has been answered, or never will be
		b.unlock()
		b.client = nil
	}
}

// request makes one request, connecting first if need be. A connection that the
// device has closed shows only when it is used, so then it tries once more.
func (b *modbusBus) request(unit uint8, send func(*modbus.ModbusClient) error) error {
	wasOpen := b.client != nil
	if err := b.connect(); err != nil {
		return err
	}
	_ = b.client.SetUnitId(unit) // it cannot fail
	err := send(b.client)
	name, _ := errors.AsType[modbus.Error](err)
	if err == nil {
		return nil
	}
	if code := exceptions[name]; code != 0 {
		return exception{code, name}
	}
	b.close()
	if name == modbus.ErrRequestTimedOut || os.IsTimeout(err) {
		// RTU does not number its answers, so a late one would pass for the next.
		if b.port != "" {
			b.quiet = time.Now().Add(b.settings.Timeout / 2)
		}
		return fmt.Errorf("no answer in %v", b.settings.Timeout)
	}
	if wasOpen {
		return b.request(unit, send)
	}
	return plain(err)
}

func (b *modbusBus) await([]signal, time.Duration) {}

func (b *modbusBus) read(signals []signal) []reading {
	points := pointsOf(signals)
	readings := make([]reading, len(points))
	silent := map[uint8]error{} // so that a dead unit costs one timeout
	for _, group := range blocks(points) {
		var words []uint16
		err := silent[group.first.Unit]
		if err == nil {
			words, err = b.readBlock(group)
		}
		if err != nil && !errors.As(err, new(exception)) {
			silent[group.first.Unit] = err
		}
		for _, i := range group.members {
			if err != nil {
				readings[i].err = err
				continue
			}
			own := group.of(points[i], words)
			readings[i] = reading{raw: points[i].decode(own), words: own}
		}
	}
	return readings
}

func (b *modbusBus) readBlock(group block) (words []uint16, err error) {
	start, size := group.first.Address, uint16(group.size)
	var flags []bool
	err = b.request(group.first.Unit, func(c *modbus.ModbusClient) (err error) {
		switch group.first.Table {
		case Holding:
			words, err = c.ReadRegisters(start, size, modbus.HOLDING_REGISTER)
		case Input:
			words, err = c.ReadRegisters(start, size, modbus.INPUT_REGISTER)
		case Coil:
			flags, err = c.ReadCoils(start, size)
		case Discrete:
			flags, err = c.ReadDiscreteInputs(start, size)
		}
		return err
	})
	for _, set := range flags {
		var word uint16
		if set {
			word = 1
		}
		words = append(words, word)
	}
	return words, err
}

// write goes on after a failure, since each input that arrives may matter.
func (b *modbusBus) write(points []Point, raw []float64) (first error) {
	silent := map[uint8]bool{}
	for _, group := range blocks(points) {
		if silent[group.first.Unit] {
			continue
		}
		words := make([]uint16, group.size)
		for _, i := range group.members {
			copy(group.of(points[i], words), points[i].encode(raw[i]))
		}
		err := b.request(group.first.Unit, func(c *modbus.ModbusClient) error { return writeBlock(c, group.first, words) })
		if err != nil {
			silent[group.first.Unit] = !errors.As(err, new(exception))
			first = cmp.Or(first, fmt.Errorf("writing %v: %w", group, err))
		}
	}
	return first
}

// writeBlock writes a single value by the function for one, unless the device has
// only the function for many.
func writeBlock(c *modbus.ModbusClient, first Point, words []uint16) error {
	one := func() error { return c.WriteRegister(first.Address, words[0]) }
	many := func() error { return c.WriteRegisters(first.Address, words) }
	if first.Table == Coil {
		flags := make([]bool, len(words))
		for i, w := range words {
			flags[i] = w != 0
		}
		one = func() error { return c.WriteCoil(first.Address, flags[0]) }
		many = func() error { return c.WriteCoils(first.Address, flags) }
	}
	if len(words) == 1 {
		if err := one(); !errors.Is(err, modbus.ErrIllegalFunction) {
			return err
		}
	}
	return many()
}

// confirm has nothing to wait for: the device has answered each write.
func (b *modbusBus) confirm() error { return nil }
