package array

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
)

const npyMark = "\x93NUMPY"

var npyType = regexp.MustCompile(`^'?[<>|=]?([fiuc])(\d+)'?$`)

var npyReaders = map[string]func(*npy.Reader) ([]float64, error){
	"f8": readAs[float64], "f4": readAs[float32],
	"i8": readAs[int64], "i4": readAs[int32], "i2": readAs[int16], "i1": readAs[int8],
	"u8": readAs[uint64], "u4": readAs[uint32], "u2": readAs[uint16], "u1": readAs[uint8],
}

func readAs[T float64 | float32 | int64 | int32 | int16 | int8 | uint64 | uint32 | uint16 | uint8](r *npy.Reader) ([]float64, error) {
	var stored []T
	err := r.Read(&stored)
	values := make([]float64, len(stored))
	for i, x := range stored {
		values[i] = float64(x)
	}
	return values, err
}

// decodeNPY checks every length first, since npyio allocates what a file claims,
// and takes a missing end for zeros. Objects, which are pickles, are never opened.
func decodeNPY(data []byte) (a Array, err error) {
	defer func() { // npyio slices a damaged header out of range
		if recover() != nil {
			err = errCutShort
		}
	}()
	if len(data) < 12 || (data[6] != 1 && int64(binary.LittleEndian.Uint32(data[8:])) > int64(len(data))) {
		return a, errCutShort
	}
	rest := bytes.NewReader(data)
	r, err := npy.NewReader(rest)
	if err != nil {
		return a, fmt.Errorf("%w: %.80s", errCutShort, err.Error())
	}
	m := npyType.FindStringSubmatch(r.Header.Descr.Type)
	if m != nil && m[1] == "c" {
		return a, fmt.Errorf("the array %w", errComplex)
	} else if m == nil || npyReaders[m[1]+m[2]] == nil {
		return a, fmt.Errorf("the array has the type %.40q, not plain numbers\nhint: numpy.save(name, numpy.asarray(a, dtype=float))", r.Header.Descr.Type)
	}
	rows, cols, err := new(budget(MaxValues)).take(r.Header.Descr.Shape...)
	if err != nil {
		return a, fmt.Errorf("the array %w", err)
	}
	if size, _ := strconv.Atoi(m[2]); rest.Len() < rows*cols*size {
		return a, errCutShort
	} else if rest.Len() > rows*cols*size {
		return a, errors.New("more follows the first array\nhint: save each array to a file of its own, or all with numpy.savez")
	}
	values, err := npyReaders[m[1]+m[2]](r)
	if err != nil || len(values) != rows*cols {
		return a, errCutShort
	} else if r.Header.Descr.Fortran {
		return fromColumns(rows, cols, values)
	}
	return Array{rows, cols, values}, nil
}

// isNPZ tells numpy's archive from a spreadsheet's.
func isNPZ(data []byte) bool { return bytes.Contains(data[:min(len(data), 300)], []byte(".npy")) }

func decodeNPZ(data []byte) (variables []Variable, _ error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errCutShort
	}
	room, values := maxInflated, budget(MaxValues)
	for _, entry := range archive.File {
		r, err := entry.Open()
		if err != nil {
			return nil, errCutShort
		}
		content, err := inflate(r, &room)
		if err != nil {
			return nil, err
		}
		a, err := decodeNPY(content)
		if err != nil {
			err = fmt.Errorf("cannot be read: %w", err)
		} else if _, _, err := values.take(a.Rows, a.Cols); err != nil {
			return nil, fmt.Errorf("%.40q %w", entry.Name, err)
		}
		variables = append(variables, Variable{strings.TrimSuffix(entry.Name, ".npy"), a, err})
	}
	return variables, nil
}

// inflate reads and closes a stream, and takes its length from room.
func inflate(r io.ReadCloser, room *int) ([]byte, error) {
	defer r.Close()
	data, err := io.ReadAll(io.LimitReader(r, int64(*room)+1))
	if *room -= len(data); *room < 0 {
		return nil, fmt.Errorf("unpacked, the file is larger than the limit of %d MiB", maxInflated>>20)
	} else if err != nil {
		return nil, errCutShort
	}
	return data, nil
}
