package array

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A .npy file is this mark, a version, the length of a header, the header, which is
// a Python dictionary, and the values.
const npyMark = "\x93NUMPY"

var (
	npyDescr = regexp.MustCompile(`['"]descr['"]:\s*(?:['"]([^'"]*)['"]|\[(.*)\])`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]:\s*\(([\d\sL,]*)\)`)
	npyField = regexp.MustCompile(`\(u?'([^']*)',\s*'([^']*)'\),?\s*`)
	npyType  = regexp.MustCompile(`^([<>|=]?)([a-zA-Z])(\d{1,6})(?:\[\w+\])?$`)

	npyKinds = map[string]uint32{
		"f8": miDouble, "f4": miSingle, "f2": half, "b1": miUint8,
		"i8": miInt64, "i4": miInt32, "i2": miInt16, "i1": miInt8,
		"u8": miUint64, "u4": miUint32, "u2": miUint16, "u1": miUint8,
	}
)

// An npyColumn is the type of a plain array, or one field of a structured one.
type npyColumn struct {
	name  string
	order binary.ByteOrder
	kind  uint32
	size  int   // in bytes; 0 if it is not known
	err   error // if it is not of real numbers
}

func newNPYColumn(name, descr string) npyColumn {
	c := npyColumn{name: name, order: binary.LittleEndian}
	m := npyType.FindStringSubmatch(descr)
	if m == nil {
		c.err = errNPYType(descr)
		return c
	}
	c.kind = npyKinds[m[2]+m[3]]
	c.size, _ = strconv.Atoi(m[3]) // the pattern allows digits only
	if m[1] == ">" {
		c.order = binary.BigEndian
	}
	if m[2] == "U" { // its size counts characters
		c.size *= 4
	}
	if m[2] == "c" {
		c.err = errComplex
	} else if c.kind == 0 {
		c.err = errNPYType(descr)
	}
	return c
}

func errNPYType(descr string) error {
	return fmt.Errorf("has the type %.40q, not plain numbers\nhint: numpy.save(name, numpy.asarray(a, dtype=float))", descr)
}

type npyHeader struct {
	columns []npyColumn
	fortran bool
	shape   []int
}

// splitNPY reads the header of versions 1 to 3, and returns the bytes after it.
func splitNPY(data []byte) (h npyHeader, body []byte, _ error) {
	if len(data) < 12 || !bytes.HasPrefix(data, []byte(npyMark)) {
		return h, nil, errCutShort
	}
	start, length := int64(12), int64(binary.LittleEndian.Uint32(data[8:]))
	if version := data[6]; version == 1 {
		start, length = 10, length&0xffff
	} else if version != 2 && version != 3 {
		return h, nil, fmt.Errorf("the file is of numpy's format %d, and only 1 to 3 are read", version)
	}
	if start+length > int64(len(data)) || length > 1<<20 {
		return h, nil, errCutShort
	}
	header := string(data[start : start+length])
	descr, order, shape := npyDescr.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return h, nil, errCutShort
	}
	h.fortran = order[1] == "True"
	for _, digits := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(digits)
		if err != nil {
			return h, nil, errCutShort
		}
		h.shape = append(h.shape, n)
	}
	fields := npyField.FindAllStringSubmatch(descr[2], maxVariables+1)
	if fields == nil || npyField.ReplaceAllString(descr[2], "") != "" { // plain, or with nested fields
		fields = [][]string{{"", "", descr[1] + descr[2]}}
	}
	for _, f := range fields {
		h.columns = append(h.columns, newNPYColumn(f[1], f[2]))
	}
	return h, data[start+length:], nil
}

// decodeNPY returns the array, or each field of a structured one. Objects, which
// are pickles, are never opened.
func decodeNPY(data []byte, values *budget) (variables []Variable, _ error) {
	h, body, err := splitNPY(data)
	if err != nil {
		return nil, err
	}
	var record int64
	for _, c := range h.columns {
		if c.size == 0 {
			return []Variable{{Err: c.err}}, nil
		}
		record += int64(c.size)
	}
	offset := 0
	for _, c := range h.columns {
		v := Variable{Name: c.name, Err: c.err}
		var rows, cols int
		if v.Err == nil {
			rows, cols, v.Err = values.take(h.shape...)
		}
		switch size := int64(rows*cols) * record; {
		case v.Err != nil:
		case int64(len(body)) < size:
			return nil, errCutShort
		case int64(len(body)) > size:
			return nil, errors.New("more follows the first array\nhint: save each array to a file of its own, or all with numpy.savez")
		case h.fortran:
			v.Array, v.Err = fromColumns(rows, cols, c.read(body, offset, int(record)))
		default:
			v.Array = Array{rows, cols, c.read(body, offset, int(record))}
		}
		variables, offset = append(variables, v), offset+c.size
	}
	return variables, nil
}

// read takes the value at that offset from each record.
func (c npyColumn) read(body []byte, offset, record int) []float64 {
	own := body
	if record > c.size {
		own = nil
		for r := range slices.Chunk(body, record) {
			own = append(own, r[offset:offset+c.size]...)
		}
	}
	return numbers(c.order, element{c.kind, own}, MaxValues)
}

// isNPZ tells numpy's archive from a spreadsheet's.
func isNPZ(data []byte) bool { return bytes.Contains(data[:min(len(data), 300)], []byte(".npy")) }

func decodeNPZ(data []byte) (variables []Variable, _ error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errCutShort
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == name+".npy" })
	}
	if has("format") && has("shape") && has("data") {
		return nil, errors.New("the file holds the parts of one of scipy's sparse matrices\nhint: numpy.save(name, a.toarray())")
	}
	room, values := maxInflated, budget(MaxValues)
	for _, entry := range archive.File {
		name := strings.TrimSuffix(entry.Name, ".npy")
		found, err := decodeEntry(entry, &room, &values)
		if err != nil {
			found = []Variable{{Err: unreadable(err)}}
		}
		for _, v := range found {
			v.Name = strings.TrimSuffix(name+"."+v.Name, ".")
			variables = append(variables, v)
		}
		if len(variables) > maxVariables {
			break
		}
	}
	return variables, nil
}

func decodeEntry(entry *zip.File, room *int, values *budget) ([]Variable, error) {
	if entry.UncompressedSize64 > uint64(max(*room, 0)) {
		return nil, errInflated
	}
	r, err := entry.Open()
	if err != nil {
		return nil, errCutShort
	}
	defer r.Close()
	content, err := inflate(r, room)
	if err != nil {
		return nil, err
	}
	return decodeNPY(content, values)
}

var errInflated = fmt.Errorf("unpacked, the file is larger than the limit of %d MiB", maxInflated>>20)

// inflate reads a stream, and takes its length from room. After an error it
// returns what it had read.
func inflate(r io.Reader, room *int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(*room)+1))
	*room -= len(data)
	if *room < 0 {
		return data, errInflated
	} else if err != nil {
		return data, errCutShort
	}
	return data, nil
}
