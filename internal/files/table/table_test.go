package table

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func read(t testing.TB, content string, kind Kind, width int) (Table, error) {
	path := filepath.Join(t.TempDir(), "f.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(Request{Path: path, Kind: kind, Width: width, Key: "key", File: "f.csv"})
}

const (
	body = "0.5,-1.25,0\n2,0.03,1.5707963267948966\n"
	want = "[0.5 -1.25 0 2 0.03 1.5707963267948966]"
)

func savedForms() map[string]string {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(body) }
	must := func(s string, _ error) string { return s }
	degrees := "500;-125;0\n2000;3;90\n"
	return map[string]string{
		"clean":            "x,y,theta\n" + body,
		"no header":        body,
		"no last newline":  strings.TrimSpace(body),
		"bom":              "\ufeffx,y,theta\n" + body,
		"bom, no header":   "\ufeff" + body,
		"utf-16":           must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("x\ty\tθ\r\n" + with(",", "\t", "\n", "\r\n"))),
		"utf-16be, no bom": must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(body)),
		"windows-1252":     must(charmap.Windows1252.NewEncoder().String("Bahn für Größe 2\nX [mm];Y [cm];Theta [°]\n" + degrees)),
		"old mac":          with("\n", "\r"),
		"decimal commas":   "x;y;theta\n" + with(",", ";", ".", ","),
		"both marks":       "x;y;theta\n0.5;-1,25;0\n2;0,03;1,5707963267948966\n",
		"sep line":         "sep=;\nx;y;theta\n" + with(",", ";", ".", ","),
		"tabs and commas":  with(",", "\t", ".", ","),
		"spaces, commas":   with(",", "  ", ".", ","),
		"quoted":           "\"x\",\"y\",\"theta\"\n\"0,5\",\"-1,25\",\"0\"\n\"2\",\"0,03\",\"1,5707963267948966\"\n",
		"matlab":           "   5.0000000e-01  -1.2500000e+00   0.0000000e+00\n   2.0000000e+00   3.0000000e-02   1.5707963267948966e+00\n",
		"numpy":            "# x y theta\n" + with(",", " "),
		"numpy, commas":    "# theta x y\n0,0.5,-1.25\n1.5707963267948966,2,0.03\n",
		"numpy, units":     "# made by me\n# x [mm] y [cm] theta [deg]\n" + strings.ReplaceAll(degrees, ";", " "),
		"comment only":     "# made by me\n" + body,
		"pandas":           ",x,y,theta\n0,0.5,-1.25,0\n1,2,0.03,1.5707963267948966\n",
		"pandas, unnamed":  ",0,1,2\n0,0.5,-1.25,0\n1,2,0.03,1.5707963267948966\n",
		"title":            "Lab path, run 3\n\nx,y,theta\n" + body,
		"padded title":     "Exported,2024,\n,,\nx,y,theta\n" + body + ",,\n",
		"title, no header": "Lab path\n" + body,
		"order and extras": "Note,THETA,t,Y,x\nstart,0,0,-1.25,0.5\n,1.5707963267948966,0.15,0.03,2\n",
		"suffix units":     "x_mm;y/cm;yaw in deg\n" + degrees,
		"unit row":         "x;y;theta\nmm;cm;°\n" + degrees,
		"units twice":      "x [mm];y;theta\nmm;cm;deg\n" + degrees,
		"only a unit row":  "[mm];[cm];[deg]\n" + degrees,
		"padding":          " x , y , theta ,\n\n" + with(",", ", ", "\n", ",\n\n"),
		"typeset minus":    with("-", "−"),
	}
}

func TestSavedFormsGiveTheSamePoses(t *testing.T) {
	for name, content := range savedForms() {
		if got, err := read(t, content, Poses, 0); err != nil || fmt.Sprint(got.Values) != want {
			t.Errorf("%s: got %v, %v", name, got.Values, err)
		}
	}
}

func TestVectorsAndMatrices(t *testing.T) {
	for _, c := range []struct {
		content string
		kind    Kind
		want    string
	}{
		{"1\n2.5\n", Vector, "1 [1 2.5]"},
		{"r\n1,5\n2\n2,25\n", Vector, "1 [1.5 2 2.25]"},
		{"r\n1,5\n2,25\n", Vector, "1 [1.5 2.25]"},
		{"t,r2,note,r1\n0,1,a,2\n1,3,b,4\n", Vector, "2 [2 1 4 3]"},
		{",level [cm]\n0,50\n1,25\n", Vector, "1 [0.5 0.25]"},
		{",0\n0,5.5\n1,6.5\n", Vector, "1 [5.5 6.5]"},
		{"0,1\n-2,-3\n", Matrix, "2 [0 1 -2 -3]"},
		{"1,0\n0,1\n", Matrix, "2 [1 0 0 1]"},
		{",0,1\n0,1.5,2\n1,3,4\n", Matrix, "2 [1.5 2 3 4]"},
		{"7", Matrix, "1 [7]"},
	} {
		if got, err := read(t, c.content, c.kind, 0); err != nil || fmt.Sprint(got.Width, got.Values) != c.want {
			t.Errorf("%q: got %v, %v", c.content, got, err)
		}
	}
}

func TestFaultsNameTheLine(t *testing.T) {
	for content, want := range map[string]string{
		"":                                   "f.csv: the file has no rows",
		"x,y,theta\n":                        "f.csv: the file has no rows",
		"PK\x03\x04\x14\x00\x06\x00":         "not a text file",
		"x,y,theta\n" + body + "1,,3\n":      `f.csv:4: the value of column "y" is missing`,
		"x,y,theta\n1,2\n" + body:            `f.csv:2: the value of column "theta" is missing`,
		"x,y,theta\n1,2,\n1,2,\n":            `f.csv:2: the value of column "theta" is missing`,
		body + "1,NaN,3\n":                   `f.csv:3: "NaN" is not a finite number`,
		body + "#N/A,2,3\n":                  `f.csv:3: "#N/A" is not a number`,
		"1m,2m,oops3\n" + body:               "f.csv:1:",
		"1,two,three\n" + body:               `f.csv:1: "two" is not a number`,
		"x;y;theta\n1;2;3\n0,3m;2;3\n":       `f.csv:3: "0,3m" is not a number`,
		body + "1,2,3,4\n":                   "f.csv:3: the row has more values",
		"x,y,theta\n0,5,1,5,2,5\n":           "f.csv:1: the header names 3 columns",
		"x [ft],y,theta\n" + body:            `f.csv:1: column "x [ft]": cannot convert`,
		"x,y_km,theta\n" + body:              "cannot convert",
		"x [deg],y,theta\n" + body:           "cannot convert",
		"x,y,theta\nfurlong,m,rad\n" + body:  "f.csv:2:",
		"a,b,c\n" + body:                     "no column is named x",
		"x,y,theta,X\n1,2,3,4\n":             "could be x",
		"1,2\n3,4\n":                         "expected 3 columns",
		"x;y;theta\n1.234;0,5;1\n":           "f.csv:2: \"1.234\" is ambiguous",
		"x\ty\ttheta\n1,234\t5\t1\n":         "f.csv:2: \"1,234\" is ambiguous",
		"0,1,2\n0.5,0.5,0.5\n0.25,0.5,1.0\n": "f.csv:1: \"0,1,2\" may be data",
	} {
		if got, err := read(t, content, Poses, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v, %v", content, want, got.Values, err)
		}
	}
	if _, err := read(t, "1,5\n2,5\n", Vector, 1); err == nil || !strings.Contains(err.Error(), "commas mark decimals") {
		t.Errorf("got %v", err)
	}
}

func TestMemoryIsLinearAndLimited(t *testing.T) {
	content := "x,y,theta\n" + strings.Repeat("0.123456,-1.234567,3.141592\n", 1_000_000)
	data := []byte(content)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := decode(Request{Kind: Poses}, data)
	runtime.ReadMemStats(&after)
	if err != nil || got.Len() != 1_000_000 {
		t.Fatal(err)
	}
	if used := after.TotalAlloc - before.TotalAlloc; used > 8*uint64(len(content)) {
		t.Errorf("allocated %d bytes for a file of %d", used, len(content))
	}

	path := filepath.Join(t.TempDir(), "huge.csv")
	if err := os.WriteFile(path, nil, 0o600); err != nil || os.Truncate(path, maxBytes+1) != nil {
		t.Fatal(err)
	}
	if _, err := Read(Request{Path: path}); err == nil || !strings.Contains(err.Error(), "limit of 256 MiB") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, content := range savedForms() {
		f.Add(content, uint8(Poses))
		f.Add(content, uint8(Vector))
	}
	for _, content := range recordedForms {
		f.Add(content, uint8(Poses))
		f.Add(content, uint8(Points))
	}
	f.Fuzz(func(t *testing.T, content string, kind uint8) {
		got, err := decode(Request{Kind: Kind(kind % 4), Width: int(kind / 4 % 3)}, []byte(content))
		if err != nil {
			return
		}
		if got.Width < 1 || got.Len() < 1 || len(got.Values)%got.Width != 0 {
			t.Fatalf("accepted %+v", got)
		}
		for _, x := range got.Values {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				t.Fatalf("accepted %v", x)
			}
		}
	})
}

func BenchmarkMillionRows(b *testing.B) {
	data := []byte("t,x,y,theta\n" + strings.Repeat("1234.500000,0.123456,-1.234567,3.141592\n", 1_000_000))
	for b.Loop() {
		if _, err := decode(Request{Kind: Poses}, data); err != nil {
			b.Fatal(err)
		}
	}
}
