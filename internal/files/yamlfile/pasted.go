package yamlfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"go.yaml.in/yaml/v3"

	"github.com/veriloop/veriloop/internal/files/array"
	"github.com/veriloop/veriloop/internal/files/text"
)

// What people paste into a file is made valid YAML before it is parsed. Every
// line keeps its number.

var (
	// A matrix is the value of a key, or all of the text, and starts with a number.
	matrixStart = regexp.MustCompile(`(?m)(?:\A|^[ \t]*-[ \t]+|(?:^[ \t-]*|[{,][ \t]*)\w+:\s+)((?:(?:np\.|numpy\.)?(?:array|matrix)\(\s*)?\[)[\s\[]*(?:[-−+.\d]|pi\b)`)
	numbersOnly = regexp.MustCompile(`^(?:[-−+.\deE\s,;\[\]/*^()']|pi|(?:np\.|numpy\.)?(?:array|matrix)|dtype=[\w.]+|[#%][^\n]*)*`)
	comment     = regexp.MustCompile(`#[^\n]*`)
	notYAML     = regexp.MustCompile(`^[^\[]|[;'%]|(?:[\d.\]]|pi)\s+[-−+]?(?:[.\d\[]|pi)`)
)

// withLists rewrites matrices as MATLAB takes them and numpy prints them.
func withLists(source string) (string, error) {
	var out strings.Builder
	done, seen := 0, 0
	for _, m := range matrixStart.FindAllStringSubmatchIndex(source, -1) {
		start := m[2]
		before := source[max(start-200, 0):start]
		before = before[strings.LastIndexByte(before, '\n')+1:]
		if start < max(done, seen) || strings.Contains(before, "#") || strings.Count(before, `"`)%2 == 1 || strings.Count(before, "'")%2 == 1 {
			continue
		}
		length, closed := bracketed(source[start:])
		end := start + length
		written := source[start:end]
		seen = end
		if !closed || len(numbersOnly.FindString(written)) < len(written) || !notYAML.MatchString(comment.ReplaceAllString(written, "")) {
			continue
		}
		a, length, err := array.Literal(source[start:])
		end = start + length
		if err != nil {
			return "", text.ErrorAt(1+strings.Count(source[:end], "\n"), "%w", err)
		}
		out.WriteString(source[done:start] + "[" + list(a) + strings.Repeat("\n ", strings.Count(source[start:end], "\n")) + "]")
		done = end
	}
	return out.String() + source[done:], nil
}

// bracketed returns the length of s up to the bracket that closes its first, with a
// semicolon or a prime after that. If none does, it returns how far it looked.
func bracketed(s string) (length int, closed bool) {
	depth := 0
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '#', '%':
			rest, _, _ := strings.Cut(s[i:], "\n")
			i += len(rest)
		case ':':
			return i, false
		case '[':
			depth++
		case ']':
			depth--
			if depth == 0 {
				return len(s) - len(strings.TrimLeft(s[i+1:], ";'")), true
			}
		}
	}
	return len(s), false
}

// list writes a row or a column flat, so that it may stand for either.
func list(a array.Array) string {
	var rows []string
	for row := range slices.Chunk(a.Values, max(a.Cols, 1)) {
		var cells []string
		for _, x := range row {
			cells = append(cells, strconv.FormatFloat(x, 'g', -1, 64))
		}
		rows = append(rows, strings.Join(cells, ", "))
	}
	if a.Rows <= 1 || a.Cols == 1 {
		return strings.Join(rows, ", ")
	}
	return "[" + strings.Join(rows, "], [") + "]"
}

var escape = regexp.MustCompile(`\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}|\\.`)

// withoutSurrogates spells out the characters that JSON escapes as two halves,
// which YAML does not allow.
func withoutSurrogates(source string) string {
	return escape.ReplaceAllStringFunc(source, func(s string) string {
		if len(s) < len(`\ud800\udc00`) {
			return s
		}
		high, _ := strconv.ParseInt(s[2:6], 16, 32) // the pattern allows hex digits only
		low, _ := strconv.ParseInt(s[8:], 16, 32)
		return string(utf16.DecodeRune(rune(high), rune(low)))
	})
}

var indentation = regexp.MustCompile(`(?m)^[ \t\x{a0}]+`)

const (
	tabWidth = 4
	tabHint  = "this line is indented with a tab that counts as four spaces\nhint: indent it with spaces, like its neighbours"
)

// withSpaces expands tabs in indentation: YAML forbids them, but editors put them
// there.
func withSpaces(source string, width int) string {
	source = indentation.ReplaceAllStringFunc(source, strings.NewReplacer("\t", strings.Repeat(" ", width), "\u00a0", " ").Replace)
	return strings.ReplaceAll(source, ":\u00a0", ": ") // as pasted from a web page
}

// strayTabs returns the lines that are indented with a tab, unless all indented
// lines are and there are several.
func strayTabs(source string) (lines []int) {
	number, spaces := 0, false
	for l := range strings.Lines(source) {
		number++
		content := strings.TrimLeft(l, " \t")
		switch indent := l[:len(l)-len(content)]; {
		case strings.TrimSpace(content) == "" || content[0] == '#':
		case strings.Contains(indent, "\t"):
			lines = append(lines, number)
		case indent != "":
			spaces = true
		}
	}
	if !spaces && len(lines) > 1 {
		return nil
	}
	return lines
}

// tabToBlame returns the line of the stray tab nearest to a syntax error, if
// another width of tab would mend that, and otherwise 0.
func tabToBlame(source string, line int) int {
	tabs := strayTabs(source)
	if tabs == nil || !slices.ContainsFunc([]int{2, 0, 1, 3, 6, 8}, func(width int) bool {
		return yaml.Unmarshal([]byte(withSpaces(source, width)), new(yaml.Node)) == nil
	}) {
		return 0
	}
	return slices.MinFunc(tabs, func(a, b int) int { return max(a-line, line-a) - max(b-line, line-b) })
}
