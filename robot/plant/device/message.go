package device

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot/plant/internal/loose"
)

const (
	maxMessage    = 1 << 20 // bytes
	maxFieldDepth = 32
)

var errNoField = errors.New("the last message does not have that field")

func (s signal) checkTopic(d Driver) error {
	path := strings.Split(s.Field, ".")
	switch {
	case s.Topic == "" || len(s.Topic) > math.MaxUint16 || strings.ContainsAny(s.Topic, "+#") || strings.ContainsFunc(s.Topic, unicode.IsControl):
		return fmt.Errorf("%.60q is not the name of one topic", s.Topic)
	case s.Field != "" && (slices.Contains(path, "") || len(path) > maxFieldDepth):
		return fmt.Errorf("%.60q is not a field\nhint: join names and places with points, as in position.0", s.Field)
	case d == ROS && s.Field == "":
		return errors.New("give field: a ROS message is never a bare number\nhint: that of a std_msgs type is data")
	case d == ROS && s.role.written() && s.Message == "":
		return errors.New("give message, the topic's type, as in std_msgs/msg/Float64")
	case s.Message != "" && strings.Count(rosType(s.Message), "/") != 1:
		return fmt.Errorf("%.60q is not a type of message, such as std_msgs/msg/Float64", s.Message)
	}
	return nil
}

// extract returns the number at a field of a message.
func extract(message []byte, field string) (float64, error) {
	value := bytes.Trim(message, " \t\r\n\x00\ufeff")
	if field == "" {
		return number(value)
	}
	if !json.Valid(value) {
		value = loose.JSON(value)
	}
	for field != "" {
		var object map[string]json.RawMessage
		if json.Unmarshal(value, &object) != nil {
			var list []json.RawMessage
			if json.Unmarshal(value, &list) != nil {
				return 0, errNoField
			}
			object = map[string]json.RawMessage{}
			for i, item := range list {
				object[strconv.Itoa(i)] = item
			}
		}
		name, rest, _ := strings.Cut(field, ".")
		if _, dotted := object[field]; dotted { // a name may have points of its own
			name, rest = field, ""
		}
		value, field = object[name], rest
		if value == nil {
			return 0, errNoField
		}
	}
	return number(value)
}

// number reads a number, a switch's state, or the heading of a quaternion.
func number(value []byte) (float64, error) {
	word := strings.ToLower(strings.Trim(string(value), `" `))
	switch word {
	case "true", "on":
		return 1, nil
	case "false", "off":
		return 0, nil
	}
	if x, err := text.Number(word); err == nil {
		return x, nil
	}
	var q struct{ X, Y, Z, W *float64 }
	if json.Unmarshal(value, &q) != nil || q.X == nil || q.Y == nil || q.Z == nil || q.W == nil {
		return 0, fmt.Errorf("%.40q is %w", value, errNoNumber)
	}
	x, y, z, w := *q.X, *q.Y, *q.Z, *q.W
	sin, cos := 2*(w*z+x*y), w*w+x*x-y*y-z*z
	if (sin == 0 && cos == 0) || !finite(sin+cos) {
		return 0, fmt.Errorf("the quaternion's heading is %w", errNoNumber)
	}
	return math.Atan2(sin, cos), nil
}

// A publication is one message to send.
type publication struct {
	topic   string
	payload json.RawMessage
}

// compose returns a message for each topic, which holds all of that topic's values.
func compose(points []Point, raw []float64) ([]publication, error) {
	var messages tree
	for i, p := range points {
		path := []string{p.Topic}
		if p.Field != "" {
			path = append(path, strings.Split(p.Field, ".")...)
		}
		if !messages.put(path, p.format(raw[i])) {
			return nil, fmt.Errorf("%v cannot share a message with the inputs before it\nhint: give each input on a topic a field of its own", p)
		}
	}
	var all []publication
	for _, topic := range messages.names {
		payload, err := messages.branches[topic].json()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", topic, err)
		}
		all = append(all, publication{topic, json.RawMessage(payload)})
	}
	return all, nil
}

// format writes a raw value without an exponent, which small devices may not read.
func (p Point) format(raw float64) string {
	switch p.rawType() {
	case Bool:
		return strconv.FormatBool(raw != 0)
	case Float32:
		return strconv.FormatFloat(raw, 'f', -1, 32)
	case Float64:
		return strconv.FormatFloat(significant(raw, 12), 'f', -1, 64)
	default:
		return strconv.FormatFloat(raw, 'f', -1, 64)
	}
}

// A tree is a JSON value under construction: a leaf, or named branches.
type tree struct {
	leaf     string
	names    []string // in the order of their coming
	branches map[string]*tree
}

// put reports false if the place is taken.
func (t *tree) put(path []string, leaf string) bool {
	if t.leaf != "" || (len(path) == 0 && t.names != nil) {
		return false
	}
	if len(path) == 0 {
		t.leaf = leaf
		return true
	}
	if t.branches == nil {
		t.branches = map[string]*tree{}
	}
	if t.branches[path[0]] == nil {
		t.names, t.branches[path[0]] = append(t.names, path[0]), new(tree)
	}
	return t.branches[path[0]].put(path[1:], leaf)
}

// json makes a list of branches whose names are numbers.
func (t *tree) json() (string, error) {
	if t.leaf != "" {
		return t.leaf, nil
	}
	isList := !slices.ContainsFunc(t.names, func(name string) bool { return strings.Trim(name, "0123456789") != "" })
	parts := make([]string, len(t.names))
	for i, name := range t.names {
		quoted, _ := json.Marshal(name) // a string cannot fail
		label := string(quoted) + ":"
		if isList {
			name, label = strconv.Itoa(i), ""
		}
		if t.branches[name] == nil {
			return "", fmt.Errorf("a list is written whole, and no input gives its entry %d", i)
		}
		value, err := t.branches[name].json()
		if err != nil {
			return "", err
		}
		parts[i] = label + value
	}
	if isList {
		return "[" + strings.Join(parts, ",") + "]", nil
	}
	return "{" + strings.Join(parts, ",") + "}", nil
}
