package inspect

import (
	"strings"
	"testing"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/wire"
)

func TestHiddenLawsAreShownBySize(t *testing.T) {
	key, layout := bgv.GenerateKey(), bgv.Layout{Rows: 1, Signals: 3, Columns: 2, TileRows: 1, TileSignals: 3}
	gains := key.EncryptGains(layout, [][]int64{{1, 2, 3}})
	upload := wire.Request{Scheme: wire.SchemeBGV, Layout: wire.Layout(layout), Digest: new(bgv.Digest(gains))[:], Gains: gains}
	request := upload
	request.Gains, request.Columns = nil, [][][]byte{key.Encrypt(layout, [][]int64{{1, 2, 3}, {4, 5, 6}}, nil)}
	e, _ := cloud.NewEvaluator()
	receipt, _ := e.Answer(upload.Marshal())
	reply, _ := e.Answer(request.Marshal())
	for _, c := range []struct {
		payload []byte
		json    bool
		want    []string
	}{
		{upload.Marshal(), false, []string{"req  k=0", "bgv  hidden 1×3 law  digest=", "gains attached in 1 ciphertext"}},
		{receipt, false, []string{"resp  k=0", "receipt for the gains"}},
		{request.Marshal(), false, []string{"2 columns of 3", "\n  ciphertexts: "}},
		{reply, false, []string{"resp  k=0", "bgv", "\n  ciphertexts: "}},
		{request.Marshal(), true, []string{`"scheme":"bgv","columns":2,"rows":3,"digest":"`, `"results":1,"cols":[["`}},
	} {
		var out strings.Builder
		v, err := DecodeSaved(c.payload)
		if err != nil || (Printer{Out: &out, JSON: c.json}).Print(t.Context(), v) != nil {
			t.Fatal(err)
		}
		for _, want := range c.want {
			if !strings.Contains(out.String(), want) {
				t.Errorf("want %q in %s", want, &out)
			}
		}
	}
}
