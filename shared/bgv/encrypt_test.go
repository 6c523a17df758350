package bgv

import "testing"

func TestEachPadServesOnceHoweverTheStockRunsOut(t *testing.T) {
	l := Layout{Rows: 2, Signals: 5, Columns: 1, TileRows: 2, TileSignals: 1}
	threes := func(int, int) int64 { return -3 }
	gains := must(ParseGains(l, testKey.EncryptGains(l, matrix(l.Rows, l.Signals, threes))))
	e, seeds := testKey.NewEncrypter(l, l), map[[seedBytes]byte]bool{}
	var request [][]byte
	for _, step := range []struct{ prepares, left int }{{0, 0}, {2, 5}, {0, 0}, {1, 3}, {0, 0}, {0, 0}, {3, 5}, {1, 5}} {
		for range step.prepares {
			e.Prepare()
		}
		request = e.Encrypt(l, matrix(l.Columns, l.Signals, threes), request)
		for _, c := range request {
			seed := [seedBytes]byte(c[freshBytes-seedBytes:])
			if seeds[seed] {
				t.Fatal("a pad was used twice")
			}
			seeds[seed] = true
		}
		if z := must(testKey.Decrypt(l, multiply(l, gains, request))); z[0][1] != 45 || len(e.stock) != step.left {
			t.Fatalf("%+v: got %v, and %d pads are left", step, z, len(e.stock))
		}
	}
}

// A ciphertext with no error is a linear equation for the key.
func TestEachStockedPadHasAFullErrorOfItsOwn(t *testing.T) {
	l := Layout{Rows: 1, Signals: 5, Columns: 1, TileRows: 1, TileSignals: 1}
	e, seen := testKey.NewEncrypter(l), map[[degree]int64]bool{}
	for range 2 {
		e.Prepare()
		if len(e.stock) != l.inputs() {
			t.Fatalf("the stock has %d pads", len(e.stock))
		}
		for _, c := range e.Encrypt(l, [][]int64{make([]int64, l.Signals)}, nil) {
			errors, squares := errorsOf(testKey, c), 0.0
			for _, x := range errors {
				squares += float64(x * x)
			}
			if variance := squares / degree; variance < 9 || variance > 12 || seen[errors] {
				t.Fatalf("the error has the variance %.2f, not 10.5, or was used before", variance)
			}
			seen[errors] = true
		}
	}
}
