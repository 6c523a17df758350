package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A role is what a column's name says that it holds. Besides the options X, Y,
// Theta and Time, it is one of these.
type role = Option

const (
	height  role = "z"
	counter role = "index"
	foreign role = "foreign" // known, and no place on the floor in metres
)

var quaternion = []role{"qx", "qy", "qz", "qw"}

var roles = func() map[string]role {
	m := map[string]role{"": counter, "unnamed: 0": counter, "sub frame": counter}
	for r, names := range map[role]string{
		X: "x", Y: "y", height: "z",
		Theta:   "theta θ th yaw psi phi heading orientation angle",
		Time:    "t time timestamp tout __time %time stamp time_stamp zeit temps tiempo seconds secs sec",
		counter: "k index idx step sample frame seq nanosec nsec nsecs",
		foreign: "lat lon lng long latitude longitude north east northing easting omega vx vy rho range bearing azimuth",
	} {
		for name := range strings.FieldsSeq(names) {
			m[name] = r
		}
	}
	return m
}()

var (
	decorated = regexp.MustCompile(`^(?:(?:p|pos|pose|position|ref)[_ .]?)?(x|y|z|theta|yaw)(?:[_ .]?(?:r|d|ref|des|pos|position))?$`)
	numbered  = regexp.MustCompile(`^(?:r|ref)[_ ]?(\d{1,3})$`)
	joined    = regexp.MustCompile(`^([tq])([xyzw])$`) // tx, qw

	// The words of a long name, such as field.pose.pose.position.x.
	placeWords    = strings.Fields("position translation location pos pose p point")
	rotationWords = strings.Fields("orientation rotation quaternion quat rot ori q")
	rateWords     = strings.Fields("twist velocity vel linear angular accel acceleration acc covariance cov rate dot speed error err std var marker")
	frameWords    = strings.Fields("field odom odometry robot base gt world map global local enu utm center centre est true ground truth waypoint wp target goal path traj coord coordinate ref")
)

// roleOf also returns a rank, which is 0 for the plainest names. Of two columns
// with one role, that of the lower rank is meant.
func roleOf(cell string) (_ role, rank int) {
	name, _ := splitUnit(cell)
	if m := decorated.FindStringSubmatch(name); m != nil {
		name = m[1]
	}
	if r := roles[name]; r != "" {
		return r, 0
	}
	if m := joined.FindStringSubmatch(name); m != nil {
		name = map[string]string{"t": "translation ", "q": "rotation "}[m[1]] + m[2]
	}
	words := wordsOf(name)
	if name == "rz" { // Vicon's turn about the vertical
		return Theta, 3
	} else if len(words) < 2 || anyOf(words, rateWords) {
		return "", 0
	}
	return roleOfWords(words)
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func anyOf(words, list []string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return slices.Contains(list, w) })
}

func roleOfWords(words []string) (_ role, rank int) {
	last, before := words[len(words)-1], words[:len(words)-1]
	isAxis := func(w string) bool { return w == "x" || w == "y" || w == "z" }
	switch {
	case (isAxis(last) || last == "w") && anyOf(before, rotationWords):
		return role("q" + last), 1
	case slices.Contains(quaternion, role(last)):
		return role(last), 1
	case isAxis(last) && anyOf(before, placeWords):
		return role(last), 1
	case last == "yaw" || last == "theta" || last == "heading":
		return Theta, 1
	case last == "stamp" || last == "timestamp" || (last == "secs" && slices.Contains(before, "stamp")):
		return Time, 1
	}
	rest := slices.DeleteFunc(slices.Clone(words), func(w string) bool { return slices.Contains(frameWords, w) })
	if len(rest) == 1 && (isAxis(rest[0]) || roles[rest[0]] == Theta) {
		return roles[rest[0]], 2
	}
	return "", 0
}

func isKnownName(cell string) bool {
	name, unitName := splitUnit(cell)
	_, hasUnit := units[unitName]
	r, _ := roleOf(cell)
	return cell != "" && (r != "" || name == "r" || numberOf(cell) >= 0 || hasUnit)
}

// numberOf returns n for a column named r<n>, and otherwise −1.
func numberOf(cell string) int {
	name, _ := splitUnit(cell)
	if m := numbered.FindStringSubmatch(name); m != nil {
		n, _ := strconv.Atoi(m[1]) // the pattern allows digits only
		return n
	}
	return -1
}

// roleOf is the function of that name for a column, whose neighbours may tell more.
func (s *sheet) roleOf(i int) (_ role, rank int) {
	if r, found := s.bare[i]; found {
		return r, 1
	}
	return roleOf(s.header[i])
}

// repeated is what pandas and R add to a name that an earlier column has.
var repeated = regexp.MustCompile(`(?:\.+|_)\d+$`)

// findBareQuaternion looks for neighbours named x, y, z and w, or only z and w, that
// start as a rotation and leave another column to be x.
func (s *sheet) findBareQuaternion() {
	for _, axes := range []string{"xyzw", "wxyz", "zw"} {
		for first := 0; first+len(axes) <= len(s.header); first++ {
			s.bare = map[int]role{}
			for n, axis := range axes {
				if name := repeated.ReplaceAllString(s.header[first+n], ""); strings.EqualFold(name, string(axis)) {
					s.bare[first+n] = role("q" + string(axis))
				}
			}
			if len(s.bare) == len(axes) && len(s.withRole(X)) > 0 && isUnit(s.firstValues(first, first+len(axes))) {
				return
			}
		}
	}
	s.bare = nil
}

// firstValues returns the first row's numbers from one column up to another.
func (s *sheet) firstValues(first, end int) (values []float64) {
	for at := range s.rows {
		for i := first; i < end; i++ {
			x, _ := new(numberReader).read(at, column{index: i, unit: plain}) // 0 if it is none
			values = append(values, x)
		}
		break
	}
	return values
}

// withRole returns the columns that best fit a role. One that repeats another in
// a second unit, as yaw_deg does yaw, is left out.
func (s *sheet) withRole(want role) (found []int) {
	best := 0
	for i, cell := range s.header {
		r, rank := s.roleOf(i)
		if r != want || (found != nil && rank > best) {
			continue
		}
		if found == nil || rank < best {
			found, best = []int{i}, rank
			continue
		}
		name, unitName := splitUnit(cell)
		if first, firstUnit := splitUnit(s.header[found[0]]); name != first || unitName == firstUnit {
			found = append(found, i)
		}
	}
	return found
}
