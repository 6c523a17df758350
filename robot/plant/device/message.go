package device

import (
	"bytes"
	"cmp"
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
	placeholder   = "{u}" // in a Point.Payload
)

var errNoField = errors.New("the last message does not have that field")

func (s signal) checkTopic(d Driver) error {
	switch {
	case s.Topic == "" || len(s.Topic) > math.MaxUint16 || strings.ContainsAny(s.Topic, "+#") || strings.ContainsFunc(s.Topic, unicode.IsControl):
		return fmt.Errorf("%.60q is not the name of one topic", s.Topic)
	case s.Exponent != nil:
		return errors.New("only a register has an exponent")
	case d == ROS && s.path() == nil:
		return errors.New("give field: a ROS message is never a bare number\nhint: that of a std_msgs type is data")
	case d == ROS && s.role.written() && s.Message == "":
		return errors.New("give message, the topic's type, as in std_msgs/msg/Float64")
	case s.Message != "" && strings.Count(rosType(s.Message), "/") != 1:
		return fmt.Errorf("%.60q is not a type of message, such as std_msgs/msg/Float64", s.Message)
	}
	return cmp.Or(s.checkPath(), s.checkText())
}

func (p Point) checkPath() error {
	switch path := p.path(); {
	case p.Pointer != "" && (p.Field != "" || p.Pointer[0] != '/'):
		return errors.New("a Pointer starts with /, and takes the place of Field")
	case len(path) > maxFieldDepth || (p.Field != "" && slices.Contains(path, "")):
		return fmt.Errorf("%.60q is not a field\nhint: join names and places with points, as in position.0, or give them as a list", p.Field+p.Pointer)
	case p.Name != "" && (path == nil || isIndex(path[len(path)-1])):
		return errors.New("with name, field is a whole list, as in {field: position, name: lift}")
	}
	return nil
}

func (p Point) checkText() error {
	switch {
	case p.Payload != "" && p.path() != nil:
		return errors.New("payload is the whole message, so it does not go with field")
	case p.Payload != "" && strings.Count(p.Payload, placeholder) != 1:
		return errors.New("payload needs {u} once, where the value goes")
	case p.hasWords() && (slices.Contains(p.Words[:], "") || strings.EqualFold(p.Words[0], p.Words[1])):
		return errors.New("words are two different ones, for 0 and for 1")
	case p.hasWords() && p.rawType() != Bool:
		return fmt.Errorf("words stand for 0 and 1, and do not go with the type %s", p.Type)
	}
	return nil
}

func (p Point) hasWords() bool { return p.Words != [2]string{} }

var unescapePointer = strings.NewReplacer("~1", "/", "~0", "~")

// path returns the keys and indexes that lead to the point, or nil if it is the whole message.
func (p Point) path() (keys []string) {
	if p.Field != "" {
		return strings.Split(p.Field, ".")
	}
	for _, key := range strings.Split(p.Pointer, "/")[1:] {
		keys = append(keys, unescapePointer.Replace(key))
	}
	return keys
}

func isIndex(key string) bool { return key != "" && strings.Trim(key, "0123456789") == "" }

// extract returns the point's raw value in a message.
func (p Point) extract(message []byte) (r reading) {
	value, path := bytes.Trim(message, " \t\r\n\x00\ufeff"), p.path()
	if before, after, found := strings.Cut(strings.TrimSpace(p.Payload), placeholder); found {
		inner, starts := bytes.CutPrefix(value, []byte(before))
		inner, ends := bytes.CutSuffix(inner, []byte(after))
		if !starts || !ends {
			return reading{err: errNoField}
		}
		value = inner
	}
	if path != nil {
		if value, r.label = p.find(value, path); value == nil {
			return reading{err: errNoField}
		}
	}
	r.raw, r.err = p.parse(value)
	return r
}

// find returns nil if the message does not have the point. label is what the message's
// list "name" has at the same index, if the point is given by one.
func (p Point) find(message []byte, path []string) (value []byte, label string) {
	if !json.Valid(message) {
		message = loose.JSON(message)
	}
	if p.Name != "" {
		var names []string
		_ = json.Unmarshal(children(message)["name"], &names) // without them, nothing is found
		path = append(path, strconv.Itoa(slices.Index(names, p.Name)))
	} else if len(path) == 2 && isIndex(path[1]) {
		_ = json.Unmarshal(children(children(message)["name"])[path[1]], &label) // most messages have none
	}
	for value = message; value != nil && len(path) > 0; {
		branches := children(value)
		if rest := strings.Join(path, "."); p.Field != "" && branches[rest] != nil { // the last name may have points of its own
			return branches[rest], label
		}
		value, path = branches[path[0]], path[1:]
	}
	return value, label
}

// children returns the members of a JSON object, or the entries of a list by their indexes.
func children(value []byte) map[string]json.RawMessage {
	var object map[string]json.RawMessage
	if json.Unmarshal(value, &object) == nil {
		return object
	}
	var list []json.RawMessage
	_ = json.Unmarshal(value, &list) // any other value has none
	object = map[string]json.RawMessage{}
	for i, item := range list {
		object[strconv.Itoa(i)] = item
	}
	return object
}

func (p Point) parse(value []byte) (float64, error) {
	word := string(value)
	_ = json.Unmarshal(value, &word) // it need not be in quotes
	if i := slices.IndexFunc(p.Words[:], func(w string) bool { return w != "" && strings.EqualFold(w, word) }); i >= 0 {
		return float64(i), nil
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
