package array

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/text"
)

const want = "{2 3 [1 -2 0 4 0 6]}"

func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// show returns the variable A, or the only one, or what is wrong.
func show(f *File, err error) string {
	if err != nil || f == nil {
		return fmt.Sprint(text.InFile("f", err))
	}
	v := f.Variables[max(0, slices.IndexFunc(f.Variables, func(v Variable) bool { return v.Name == "A" || v.Name == "sys.A" }))]
	if v.Err != nil {
		return text.InFile("f", v.Err).Error()
	}
	return fmt.Sprint(v.Array)
}

var binaries = strings.Fields("f8.npy f4.npy i8.npy i1.npy big.npy fortran.npy several.npz v4.mat v6.mat v7.mat int16.mat single.mat sparse.mat struct.mat")

func TestBinaryFormsGiveTheSameMatrix(t *testing.T) {
	for _, name := range binaries {
		data := fixture(t, name)
		if got := show(Decode(data)); got != want {
			t.Errorf("%s: got %s", name, got)
		}
		for _, cut := range []int{9, 12, 20} {
			if got := show(Decode(data[:len(data)-cut])); !strings.Contains(got, "cut short") {
				t.Errorf("%s without its last %d bytes: got %s", name, cut, got)
			}
		}
	}
}

// matFile builds what MATLAB writes on a big-endian machine.
func matFile(elements ...[]byte) []byte {
	return slices.Concat([]byte(fmt.Sprintf("%-124s\x01\x00MI", "MATLAB 5.0 MAT-file")), slices.Concat(elements...))
}

func tagged(kind uint32, content ...[]byte) []byte {
	data := slices.Concat(content...)
	return slices.Concat(words(kind, uint32(len(data))), data, make([]byte, -len(data)&7))
}

func words(values ...uint32) (out []byte) {
	for _, v := range values {
		out = binary.BigEndian.AppendUint32(out, v)
	}
	return out
}

func matrixOf(class, rows, cols uint32, content ...[]byte) []byte {
	return tagged(miMatrix, tagged(miUint32, words(class, 0)), tagged(miInt32, words(rows, cols)), words(1<<16|miInt8, 'A'<<24), slices.Concat(content...))
}

func TestMATLABStoresWholeDoublesAsBytes(t *testing.T) {
	if got := show(Decode(matFile(matrixOf(6, 2, 3, tagged(miInt8, []byte{1, 4, 0xfe, 0, 0, 6}))))); got != want {
		t.Errorf("got %s", got)
	}
}

func TestBinaryRefusals(t *testing.T) {
	npy := string(fixture(t, "f8.npy"))
	for want, data := range map[string][]byte{
		"complex":                 fixture(t, "bad-complex.npy"),
		"not plain numbers":       fixture(t, "bad-object.npy"),
		"3 dimensions":            fixture(t, "bad-cube.npy"),
		"more follows":            []byte(npy + npy),
		"is 99999×99999":          []byte(strings.Replace(npy, "(2, 3), }        ", "(99999, 99999), }", 1)),
		"cut short":               []byte(npyMark + "\x02\x00\xff\xff\xff\xff{}"),
		"save('file.mat', 'A', '": []byte("MATLAB 7.3 MAT-file, Platform: GLNXA64"),
		"Octave's own":            []byte("Octave-1-L\x00"),
		"is 1000000×1000000":      matFile(matrixOf(mxSparse, 1e6, 1e6, tagged(miInt32), tagged(miInt32), tagged(miDouble))),
		"no matrix of numbers":    matFile(matrixOf(4, 1, 1, tagged(miUint16, []byte{0, 'a'}))),
		"is empty":                matFile(matrixOf(6, 0, 0, tagged(miDouble))),
		"holds no variable":       matFile(),
	} {
		if got := show(Decode(data)); !strings.Contains(got, want) {
			t.Errorf("want %q, got %s", want, got)
		}
	}
}

func compressed(t *testing.T, content []byte) []byte {
	var packed bytes.Buffer
	z := zlib.NewWriter(&packed)
	if _, err := z.Write(content); err != nil || z.Close() != nil {
		t.Fatal(err)
	}
	return slices.Concat(words(miCompressed, uint32(packed.Len())), packed.Bytes())
}

func TestUnpackingIsLimited(t *testing.T) {
	r := matReader{order: binary.BigEndian}
	for _, claimed := range []uint32{8, 5000} {
		packed := compressed(t, slices.Concat(words(miMatrix, claimed), make([]byte, 5000)))
		if _, err := r.unpack(packed[8:], new(4999)); !errors.Is(err, errInflated) {
			t.Errorf("claiming %d bytes: got %v", claimed, err)
		}
	}
}

func TestAnOddVariableSpoilsNoOther(t *testing.T) {
	named := func(m []byte) []byte { return bytes.Replace(m, []byte("A\x00\x00\x00"), []byte("B\x00\x00\x00"), 1) }
	good := matrixOf(6, 2, 3, tagged(miInt8, []byte{1, 4, 0xfe, 0, 0, 6}))
	badSum := compressed(t, named(good))
	badSum[len(badSum)-1]++
	for fault, odd := range map[string][]byte{
		"cannot be read: the file is cut short": named(matrixOf(6, 2, 3, tagged(miInt8, []byte{1}))),
		"or damaged":                            badSum,
		"damaged":                               named(matrixOf(mxStruct, 1, 1, words(miInt32, 999))),
		"larger than the limit":                 compressed(t, slices.Concat(words(miMatrix, 1<<31), named(good)[8:])),
		"no matrix of numbers":                  named(matrixOf(16, 1, 1)),
	} {
		f, err := Decode(matFile(odd, compressed(t, good)))
		if got := show(f, err); got != want {
			t.Fatalf("beside %q: got %s", fault, got)
		}
		if v := f.Variables[0]; v.Name != "B" || !strings.Contains(fmt.Sprint(v.Err), fault) {
			t.Errorf("want %q, got %+v", fault, v)
		}
	}
}

func npyFile(version byte, header, values string) []byte {
	return []byte(npyMark + string([]byte{version, 0, byte(len(header)), 0, 0, 0}) + header + values)
}

func TestRarerBinaryForms(t *testing.T) {
	const pair = "'fortran_order': False, 'shape': (2,), }"
	version4 := func(rows, cols uint32, values ...byte) []byte {
		return slices.Concat(words(1052, rows, cols, 0, 2), []byte("A\x00"), values)
	}
	for want, data := range map[string][]byte{
		"{2 1 [1 0]}":       npyFile(3, "{'descr': '|b1', "+pair, "\x01\x00"),
		"{2 1 [1 -2.5]}":    npyFile(2, "{'descr': '<f2', "+pair, "\x00\x3c\x00\xc1"),
		"{2 1 [7 9]}":       npyFile(3, "{'descr': [('θ', '<U1'), ('A', '>i2')], "+pair, "a\x00\x00\x00\x00\x07b\x00\x00\x00\x00\x09"),
		"{1 1 [5]}":         npyFile(2, "{'descr': '|u1', 'fortran_order': False, 'shape': (), }", "\x05"),
		"not plain numbers": npyFile(2, "{'descr': [('A', '|u1', (2,)), ('b', '|u1')], "+pair, "123456"),
		"format 4":          npyFile(4, "{}", ""),
		"{2 2 [0 1 1 0]}":   matFile(matrixOf(mxSparse|logicalFlag, 2, 2, tagged(miInt32, words(1, 0)), tagged(miInt32, words(0, 1, 2)), tagged(miDouble, []byte{1, 1}))),
		"{2 2 [0 7 0 0]}":   version4(2, 3, 1, 2, 2, 2, 7, 0),
		"damaged":           version4(2, 3, 3, 2, 2, 2, 7, 0),
		"complex":           version4(1, 4, 2, 2, 0, 0),
	} {
		if got := show(Decode(data)); !strings.Contains(got, want) {
			t.Errorf("want %q, got %s", want, got)
		}
	}
}

const octave = "# Created by Octave 7.3.0\n# name: A\n"

var texts = []string{
	"[1 -2 0; 4 0 6]",
	"A = [1, -2, 0;\n     4, 0, 6];  % the plant\n",
	"clear; clc\nTs = 0.1; B = [1; 2];\nA = [ 2/2 -2 0   % first\n 4 0 ...\n 2*3 ];\n",
	"A = [1 4; -2 0; 0 6]';",
	"[[ 1. -2.  0.]\n [ 4.  0.  6.]]\n",
	"[[ 1.e+00 -2.e+00\n   0.e+00]\n [ 4.e+00  0.e+00\n   6.e+00]]\n",
	"array([[ 1., -2.,  0.],\n       [ 4.,  0.,  6.]], dtype=float32)",
	"import numpy as np\nA = np.array([[1, -2, 0], [4, 0, 6]])\n",
	"[(1, -2, 0), (4, 0, 6)]",
	"[1, -2, 0]\n[4, 0, 6]\n",
	">> A\n\nA =\n\n     1    -2     0\n     4     0     6\n\n>> ",
	"A =\n\n   1.0e-03 *\n\n   1000 -2000 0\n 4000 0 6000\n",
	"   1.0e+03 *\n\n    0.0010   -0.0020         0\n    0.0040         0    0.0060\n",
	"A =\n\n   1.0e+02 *\n\n  Columns 1 through 2\n\n 0.01 -0.02\n 0.04 0\n\n  Column 3\n\n 0\n 0.06\n",
	"A =\n\n Columns 1 and 2:\n\n 1 -2\n 4 0\n\n Column 3:\n\n 0\n 6\n",
	"sys =\n \n  A = \n       x1  x2  x3\n   x1   1  -2   0\n   x2   4   0   6\n \n  B = \n       u1\n   x1   0\n   x2   1\n \nContinuous-time state-space model.\n",
	octave + "# type: matrix\n# rows: 2\n# columns: 3\n 1 -2 0\n 4 0 6\n\n\n# name: s\n# type: string\n# elements: 1\n# length: 2\nhi\n",
	octave + "# type: int32 matrix\n# ndims: 2\n 2 3\n 1\n 4\n -2\n 0\n 0\n 6\n",
	octave + "# type: sparse matrix\n# nnz: 4\n# rows: 2\n# columns: 3\n1 1 1\n2 1 4\n1 2 -2\n2 3 6\n",
	"# name: sys\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n# name: notes\n# type: cell\n# rows: 1\n# columns: 1\n" +
		"# name: <cell-element>\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n# name: A\n# type: scalar\n7\n" +
		"# name: A\n# type: matrix\n# rows: 2\n# columns: 3\n 1 -2 0\n 4 0 6\n",
	"# name: sys\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n# name: A\n# type: matrix\n# rows: 2\n# columns: 3\n 1 -2 0\n 4 0 6\n",
}

func TestTextFormsGiveTheSameMatrix(t *testing.T) {
	for _, source := range texts {
		if got := show(Parse(source)); got != want {
			t.Errorf("%q: got %s", source, got)
		}
	}
}

func TestOtherTexts(t *testing.T) {
	long := "[" + strings.Repeat("0.12345678 ", 6) + "\n 1. 2.]"
	for source, want := range map[string]string{
		octave + "# type: diagonal matrix\n# rows: 2\n# columns: 2\n3\n4\n":        "{2 2 [3 0 0 4]}",
		octave + "# type: double_range\n# base, limit, increment\n0 1 0.5\n":       "{1 3 [0 0.5 1]}",
		octave + "# type: scalar\n2.5\n":                                           "{1 1 [2.5]}",
		octave + "# type: matrix\n# rows: 2\n# columns: 2\n1 2\n":                  "f:2: does not have the values",
		octave + "# type: complex matrix\n# rows: 1\n# columns: 1\n(1,2)\n":        "complex",
		octave + "# type: sparse matrix\n# nnz: 1\n# rows: 1\n# columns: 1\n2 1 5": "does not have the values",
		"A =\n\nDiagonal Matrix\n\n   2   0\n   0   2\n":                           "{2 2 [2 0 0 2]}",
		"A =\n 1.0e+03 *\n 1.2345\n":                                               "{1 1 [1234.5]}",
		long:                                                                       "{1 8 [",
		"[1 2\n3]":                                                                 "f:2: row 2 has 1 value",
		"[1 2 ... 9 10]":                                                           "left out",
		"[[1. 2.]\n ...\n [9. 10.]]":                                               "left out",
		"[[1 2]; ...\n [9 10]]":                                                    "{2 2 [1 2 9 10]}",
		"[0,5 1,5]":                                                                "both commas and spaces",
		"[1 - 2]":                                                                  `"-" is not a number`,
		"[1,,2]":                                                                   "missing",
		"[1 2":                                                                     "no closing bracket",
		"[[[1]]]":                                                                  "no more brackets",
		"A = [1 2] * 1e3;":                                                         `"*" is not a number`,
		"A = [1 2] 3":                                                              "a second matrix",
		"A = [1 2];\nA = [3 4];":                                                   "given twice",
		"A = [1 2];\nA(1) = 5;":                                                    "f:2:",
		"A =\n   (1,1)   0.5\n":                                                    "f:2:",
		"A =\n 1 + 2i\n":                                                           "f:2:",
		"A =\n Columns 3 through 4\n 1 2\n":                                        "expected column 1",
		"A =\n 1 2\n 1.0e+03 *\n 3 4\n":                                            "f:3: a common factor",
		"x,y\n1,2\n":                                                               "<nil>",
		"sep=\t\n1\t2\n":                                                           "<nil>",
		"[mm];[cm]\n1;2\n":                                                         "<nil>",
	} {
		if got := show(Parse(source)); !strings.Contains(got, want) {
			t.Errorf("%q: want %s, got %s", source, want, got)
		}
	}
}

func wellFormed(t *testing.T, f *File, err error) {
	if err != nil || f == nil {
		return
	}
	for _, v := range f.Variables {
		if v.Err == nil && (v.Rows < 1 || v.Cols < 1 || v.Rows*v.Cols != len(v.Values)) {
			t.Fatalf("accepted %+v", v)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, name := range binaries {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Decode(data)
		wellFormed(t, file, err)
	})
}

func FuzzParse(f *testing.F) {
	for _, source := range texts {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		file, err := Parse(source)
		wellFormed(t, file, err)
	})
}
