package robot

import (
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

func TestNoStatusIsRetainedWhileRequestsFlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []string
		b := &beacon{publish: func(m link.Message) {
			var s wire.Status
			if err := json.Unmarshal(m.Payload, &s); err != nil {
				t.Error(err)
			}
			if m.Retained {
				s.State = strings.ToUpper(s.State)
			}
			got = append(got, s.State)
		}}
		announce := func(states string) {
			for state := range strings.FieldsSeq(states) {
				b.announce(wire.Status{State: state})
			}
		}
		b.connected()
		announce("waiting waiting running running waiting local")
		time.Sleep(3 * time.Second)
		b.connected()
		announce("running completed")
		time.Sleep(time.Minute)
		b.close()
		if want := "WAITING waiting RUNNING running waiting local local local LOCAL running COMPLETED"; strings.Join(got, " ") != want {
			t.Errorf("with the retained ones in capitals, got %v", got)
		}
	})
}
