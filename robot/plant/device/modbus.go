package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"

	"github.com/veriloop/veriloop/robot/plant/internal/modbus"
)

// An exception is an answer by which a device says no.
type exception struct{ modbus.Exception }

// Is counts the first three as refusals: they blame the request, not the moment.
func (e exception) Is(target error) bool {
	return target == ErrRefused && e.Exception >= modbus.IllegalFunction && e.Exception <= modbus.IllegalValue
}

// answered reports whether the device was there for a request that ended with err.
func answered(err error) bool { return err == nil || errors.As(err, new(exception)) }

type modbusBus struct {
	config   Config
	client   *modbus.Client
	methods  map[span]*writeMethod
	separate map[span]bool // values that the device does not give in one request with their exponents
	reached  bool          // the device has answered at some time
}

func newModbus(c Config) (bus, error) {
	if c.Write != "" && c.Write != Single && c.Write != Multiple {
		return nil, fmt.Errorf("write is %s or %s, not %.40q", Single, Multiple, c.Write)
	}
	mode, err := c.Serial.mode()
	if err != nil {
		return nil, err
	}
	settings := modbus.Config{RTU: strings.HasPrefix(c.Address, "rtu"), Timeout: c.timeout(), Pause: c.Pause, Settle: c.Settle}
	if port, isSerial := strings.CutPrefix(c.Address, "rtu://"); isSerial && port != "" {
		settings.Address, settings.Serial = port, mode
	} else if settings.Address, err = hostAndPort(strings.TrimPrefix(c.Address, "rtu+")); err != nil {
		return nil, err
	}
	return &modbusBus{config: c, client: modbus.NewClient(settings), methods: map[span]*writeMethod{}, separate: map[span]bool{}}, nil
}

func (s Serial) mode() (*serial.Mode, error) {
	parities := map[string]serial.Parity{"even": serial.EvenParity, "odd": serial.OddParity, "none": serial.NoParity}
	parity, known := parities[cmp.Or(s.Parity, "even")]
	if !known {
		return nil, fmt.Errorf("there is no parity %.40q", s.Parity)
	}
	mode := &serial.Mode{BaudRate: int(cmp.Or(s.Baud, 19200)), DataBits: 8, Parity: parity}
	if s.StopBits == 2 || (s.StopBits == 0 && parity == serial.NoParity) {
		mode.StopBits = serial.TwoStopBits
	}
	return mode, nil
}

func hostAndPort(address string) (string, error) {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || strings.TrimSuffix(address, "/") != "tcp://"+u.Host {
		return "", errors.New("the address of a Modbus device is tcp://HOST:PORT, rtu+tcp://HOST:PORT or rtu://SERIAL-PORT, as in rtu:///dev/ttyUSB0")
	}
	port := cmp.Or(u.Port(), "502")
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", fmt.Errorf("%s: a port is from 1 to 65535", address)
	}
	return net.JoinHostPort(u.Hostname(), port), nil
}

func (b *modbusBus) request(ctx context.Context, f modbus.Function, at span, written []uint16) ([]uint16, error) {
	words, err := b.client.Do(ctx, modbus.Request{Unit: at.unit, Function: f, Address: uint16(at.start), Count: at.size(), Words: written})
	if code, ok := errors.AsType[modbus.Exception](err); ok {
		err = exception{code}
	}
	b.reached = b.reached || answered(err)
	if errors.Is(err, modbus.ErrNoAnswer) {
		return nil, fmt.Errorf("%w; %s", err, b.remedies(written != nil))
	}
	return words, plain(err)
}

// remedies names the keys that may help with a device that does not answer.
func (b *modbusBus) remedies(writing bool) string {
	const slower = "a longer timeout, pause or settle"
	switch {
	case b.reached && writing:
		return "try write: single or multiple, or " + slower
	case b.reached:
		return "try " + slower
	case strings.HasPrefix(b.config.Address, "rtu://"):
		return "check unit, baud, parity and stop_bits, or try " + slower
	case strings.HasPrefix(b.config.Address, "tcp://"):
		return "check unit, or try " + slower + ", or rtu+tcp:// for a serial bridge"
	}
	return "check unit, or try " + slower
}

// await outlasts a device that is deaf after connecting.
func (b *modbusBus) await(ctx context.Context, signals []signal, _ time.Duration) {
	for end := time.Now().Add(modbus.DeafTime); time.Now().Before(end); {
		if _, err := b.readSpan(ctx, signals[0].span()); !errors.Is(err, modbus.ErrNoAnswer) {
			return
		}
	}
}

// confirm has nothing to wait for: the device has answered each write.
func (b *modbusBus) confirm() error { return nil }

func (b *modbusBus) pausing() bool { return b.client.Pausing() }

func (b *modbusBus) close() { b.client.Close() }
