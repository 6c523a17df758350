package device

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

var errSilentBridge = errors.New("the bridge does not answer")

// call returns the bridge's response, which it also gives if the service does not exist.
// Every bridge allows the services under /rosapi.
func (b *rosBus) call(service string, args map[string]string) (values json.RawMessage, err error) {
	c := b.bridge
	if c == nil {
		return nil, errSilentBridge
	}
	b.calls++
	id := fmt.Sprint("call:", b.calls)
	if err := b.send(bridgeMessage{Op: "call_service", ID: id, Service: service, Args: args}); err != nil {
		return nil, err
	}
	for timeout := time.After(b.config.timeout()); ; {
		select {
		case response := <-c.responses:
			if response.ID == id {
				return response.Values, nil
			}
			continue
		case <-c.ended:
		case <-timeout:
		}
		b.close() // all that follows would wait behind the call
		return nil, errSilentBridge
	}
}

// confirm calls a service, since the protocol acknowledges no publication. The bridge
// handles a client's messages in order, and drops the rest when the client leaves. A
// ping would prove nothing: it overtakes them.
func (b *rosBus) confirm() error {
	if _, err := b.call("/rosapi/get_time", nil); err != nil {
		return err
	}
	return b.bridge.complained()
}

// hasHeader reports whether a type has a header. The bridge stamps only one that is in
// the message, and drops a message that has a field too many.
func (b *rosBus) hasHeader(messageType string) bool {
	pkg, name, _ := strings.Cut(messageType, "/")
	switch {
	case strings.HasSuffix(name, "Stamped"), messageType == "sensor_msgs/JointState", messageType == "sensor_msgs/Joy":
		return true
	case pkg == "std_msgs", pkg == "geometry_msgs":
		return false
	}
	has, asked := b.headers[messageType]
	if !asked {
		var details struct {
			Typedefs []struct{ Fieldnames []string }
		}
		values, _ := b.call("/rosapi/message_details", map[string]string{"type": messageType}) // without rosapi, none is sent
		has = json.Unmarshal(values, &details) == nil && len(details.Typedefs) > 0 && slices.Contains(details.Typedefs[0].Fieldnames, "header")
		b.headers[messageType] = has
	}
	return has
}

// withHeader adds an empty header to a message that has none.
func withHeader(message json.RawMessage) json.RawMessage {
	if message[0] != '{' || children(message)["header"] != nil {
		return message
	}
	return slices.Concat([]byte(`{"header":{},`), message[1:])
}
