package array

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/text"
)

// Octave is the format of the text that Octave's save writes. Its comments are
// all understood.
const Octave = "Octave's text"

var octaveMark = regexp.MustCompile(`(?m)^[#%] name: .*\n[#%] type: `)

// An octaveBlock is one variable: lines of "# key: value", and numbers.
type octaveBlock struct {
	line     int
	keys     map[string]string
	numbers  []float64
	children int  // the blocks after it that are its fields or cells
	inCell   bool // it is part of a cell array or an array of structures
	err      error
}

func parseOctave(source string) ([]Variable, error) {
	var blocks []*octaveBlock
	number, room := 0, MaxValues
	for line := range strings.Lines(source) {
		number++
		line = strings.TrimSpace(line)
		key, value, isKey := strings.Cut(strings.TrimLeft(line, "#% "), ":")
		comment := strings.IndexAny(line, "#%") == 0
		if comment && isKey && key == "name" {
			blocks = append(blocks, &octaveBlock{line: number, keys: map[string]string{}})
		}
		switch last := len(blocks) - 1; {
		case len(blocks) > maxVariables:
			return nil, fmt.Errorf("the limit is %d variables", maxVariables)
		case last < 0 && !comment && line != "":
			return nil, text.ErrorAt(number, "%.40q comes before the first variable", line)
		case last < 0:
		case comment && isKey:
			blocks[last].keys[key] = strings.TrimSpace(value)
		case !comment:
			room -= blocks[last].add(line, number)
			if room < 0 {
				return nil, fmt.Errorf("the limit is %d values", MaxValues)
			}
		}
	}
	return octaveVariables(blocks), nil
}

func (b *octaveBlock) add(line string, number int) (count int) {
	for cell := range strings.FieldsSeq(line) {
		x, err := text.Number(cell)
		if errors.Is(err, text.ErrNotFinite) || cell == "NA" {
			x = math.NaN()
		} else if err != nil && b.err == nil {
			b.err = text.ErrorAt(number, "holds %.40q, which %w", cell, err)
		}
		b.numbers, count = append(b.numbers, x), count+1
	}
	return count
}

func (b *octaveBlock) integer(key string) int {
	if n, err := strconv.ParseInt(b.keys[key], 10, 32); err == nil {
		return int(n)
	}
	return -1
}

// octaveVariables names a structure's fields after it.
func octaveVariables(blocks []*octaveBlock) (variables []Variable) {
	var parents []*octaveBlock
	values := budget(MaxValues)
	for _, b := range blocks {
		for len(parents) > 0 && parents[len(parents)-1].children <= 0 {
			parents = parents[:len(parents)-1]
		}
		if last := len(parents) - 1; last >= 0 {
			parents[last].children--
			b.inCell = parents[last].keys["type"] != "scalar struct" || parents[last].inCell
			b.keys["name"] = fmt.Sprintf("%.200s.%s", parents[last].keys["name"], b.keys["name"])
		}
		b.children = b.countChildren()
		parents = append(parents, b)
		if b.inCell || b.keys["type"] == "scalar struct" {
			continue
		}
		a, err := b.array(&values)
		if errors.Is(err, errCutShort) {
			err = text.ErrorAt(b.line, "does not have the values that its size calls for")
		}
		variables = append(variables, Variable{b.keys["name"], a, err})
	}
	return variables
}

func (b *octaveBlock) countChildren() int {
	switch b.keys["type"] {
	case "scalar struct", "struct":
		return b.integer("length")
	case "cell":
		size := float64(max(b.integer("rows"), 0)) * float64(max(b.integer("columns"), 0))
		if b.integer("ndims") > 0 {
			size = floats.Prod(b.numbers)
		}
		return whole(size)
	}
	return 0
}

var octavePrecision = regexp.MustCompile(`^(?:global )?(?:float |double_|u?int\d+ )?`)

func (b *octaveBlock) array(values *budget) (Array, error) {
	kind := octavePrecision.ReplaceAllString(b.keys["type"], "")
	dimensions, numbers := []int{b.integer("rows"), b.integer("columns")}, b.numbers
	switch n := b.integer("ndims"); {
	case strings.Contains(kind, "complex"):
		return Array{}, errComplex
	case !slices.Contains([]string{"scalar", "bool", "matrix", "bool matrix", "diagonal matrix", "sparse matrix", "range"}, kind):
		return Array{}, errNotNumbers
	case b.err != nil:
		return Array{}, b.err
	case kind == "scalar" || kind == "bool":
		dimensions = nil
	case kind == "range":
		return octaveRange(numbers, values)
	case n >= 0 && n <= len(numbers): // the first line of numbers is the size
		dimensions = nil
		for _, x := range numbers[:n] {
			dimensions = append(dimensions, whole(x))
		}
		rows, cols, err := values.take(dimensions...)
		if err != nil {
			return Array{}, err
		}
		return fromColumns(rows, cols, numbers[n:])
	}
	rows, cols, err := values.take(dimensions...)
	if err != nil {
		return Array{}, err
	}
	return b.fill(Array{Rows: rows, Cols: cols}, kind)
}

// whole returns −1 for what is no size or index.
func whole(x float64) int {
	if x >= 0 && x <= math.MaxInt32 && x == math.Floor(x) {
		return int(x)
	}
	return -1
}

func (b *octaveBlock) fill(a Array, kind string) (Array, error) {
	switch {
	case kind == "diagonal matrix" && len(b.numbers) == min(a.Rows, a.Cols):
		a.Values = make([]float64, a.Rows*a.Cols)
		for i, x := range b.numbers {
			a.Values[i*a.Cols+i] = x
		}
	case kind == "sparse matrix" && int64(len(b.numbers)) == 3*int64(b.integer("nnz")):
		a.Values = make([]float64, a.Rows*a.Cols)
		for entry := range slices.Chunk(b.numbers, 3) {
			i, j := whole(entry[0]), whole(entry[1])
			if i < 1 || i > a.Rows || j < 1 || j > a.Cols {
				return Array{}, errCutShort
			}
			a.Values[(i-1)*a.Cols+j-1] = entry[2]
		}
	case kind != "diagonal matrix" && kind != "sparse matrix" && len(b.numbers) == a.Rows*a.Cols:
		a.Values = b.numbers
	default:
		return Array{}, errCutShort
	}
	return a, nil
}

// octaveRange expands base:increment:limit, which is stored as base, limit and
// increment.
func octaveRange(stored []float64, values *budget) (Array, error) {
	if len(stored) < 3 {
		return Array{}, errCutShort
	}
	base, limit, increment := stored[0], stored[1], stored[2]
	_, n, err := values.take(1, whole(math.Floor((limit-base)/increment+1e-9)+1))
	a := Array{1, n, make([]float64, n)}
	for i := range a.Values {
		a.Values[i] = base + float64(i)*increment
	}
	return a, err
}
