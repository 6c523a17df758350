package plants

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant/device"
)

func mqttPlant() plantType {
	keys := deviceKeys("broker", "max_age", "username", "password_file", "ca", "cert", "cert_key")
	return plantType{"mqtt", keys, func(s *reader, n yamlfile.Node) {
		s.readDevice(n, s.readPublisher(n, device.MQTT, "broker"), func(at yamlfile.Node) device.Point {
			return readTopic(pointKeys(at, "topic", "field", "payload", "words"))
		})
	}}
}

func rosPlant() plantType {
	return plantType{"ros", deviceKeys("bridge", "max_age", "ca", "cert", "cert_key"), func(s *reader, n yamlfile.Node) {
		c := s.readPublisher(n, device.ROS, "bridge")
		if isWheeled(n.Get("wheeled")) {
			for _, field := range []string{"position.x", "position.y", "orientation"} {
				c.Y = append(c.Y, device.Point{Topic: "/odom", Message: "nav_msgs/msg/Odometry", Field: "pose.pose." + field})
			}
			for _, field := range []string{"linear.x", "angular.z"} {
				c.U = append(c.U, device.Point{Topic: "/cmd_vel", Message: "geometry_msgs/msg/Twist", Field: field})
			}
		}
		s.readDevice(n, c, func(at yamlfile.Node) device.Point {
			return readTopic(pointKeys(at, "topic", "field", "message", "name"))
		})
	}}
}

// readPublisher reads what the devices that publish their values have in common.
func (s *reader) readPublisher(n yamlfile.Node, driver device.Driver, addressKey string) device.Config {
	return device.Config{
		Driver: driver, Address: n.Get(addressKey).Required().Text(""), MaxAge: n.Get("max_age").Duration(3 * s.Period),
		Login: device.Login{
			Username: n.Get("username").Text(""), PasswordFile: secretPath(n.Get("password_file")),
			CA: secretPath(n.Get("ca")), Cert: secretPath(n.Get("cert")), CertKey: secretPath(n.Get("cert_key")),
		},
	}
}

// secretPath is Node.Path for a file that must not be copied into the results. Nor
// is the file read here, since a cloud loads the scenario too.
func secretPath(n yamlfile.Node) string {
	path := filepath.FromSlash(n.Text(""))
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(n.Dir(), path)
}

func readTopic(n yamlfile.Node) device.Point {
	p := device.Point{
		Topic: n.Get("topic").Required().Text(""), Type: readType(n.Get("type")),
		Message: n.Get("message").Text(""), Name: n.Get("name").Text(""), Payload: n.Get("payload").Text(""),
	}
	if field := n.Get("field"); field.IsList() {
		for _, key := range field.Texts() {
			p.Pointer += "/" + strings.NewReplacer("~", "~0", "/", "~1").Replace(key)
		}
	} else {
		p.Field = field.Text("")
	}
	if words := n.Get("words"); words.Present() {
		given := words.Texts()
		if len(given) != 2 || slices.Contains(given, "") {
			words.Failf("is the word for 0 and the word for 1, as in [OFF, ON]")
		}
		copy(p.Words[:], given)
	}
	return p
}
