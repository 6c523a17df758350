package table

import (
	"strings"
	"testing"
)

// Each pair is half an hour apart.
var halfHours = [][2]string{
	{"2026-02-09 23:45", "2026-02-10 00:15"}, {"2026-02-09T23:45", "2026-02-09T24:15"}, {"2026/2/9 23:45:00", "2026/2/10 0:15:00"}, {"2026/02/09/23:45:00.5", "2026/02/10/00:15:00.5"},
	{"2026-03-29T01:45+01:00", "2026-03-29T03:15+02:00"}, {"2026-10-25 02:45:00 +0200", "2026-10-25 02:15:00 +0100"}, {"2026-10-25 02:45 CEST", "2026-10-25 02:15 CET"},
	{"2026-02-09 06:00Z", "2026-02-09 03:00-03:30"}, {"2026-02-09 06:00:00 UTC", "2026-02-09 07:30 UTC+1"}, {"2026-02-09 06:00 PST", "2026-02-09 06:30 PST"},
	{"01.02.2026 23:45", "02.02.2026 00:15"}, {"28.2.26, 23:45", "1.3.26, 0:15"}, {"12/02/2026 23:45", "13/02/2026 00:15"}, {"12-02-2026 23:45", "13-02-2026 00:15"},
	{"2/12/2026 11:45 PM", "2/13/2026 12:15 AM"}, {"2/28/26 11:45:00 am", "2/28/26 12:15:00 pm"}, {"03/04/2026 06:00", "03/04/2026 06:30"},
	{"01-Feb-2026 23:45:00", "02-Feb-2026 00:15:00"}, {"Feb 1, 2026 23:45", "February 2, 2026 0:15"}, {"2026-02-09 23:30", "2026-02-10"}, {"6:00", "6:30"},
}

func TestDatesGiveTheSameTimes(t *testing.T) {
	for _, pair := range halfHours {
		for _, header := range []string{"time;load\n", "Time (UTC);load\n", "time [h];load\n", "when;load\n", "time;load\nhh:mm;A\n", ""} {
			content := header + pair[0] + ";8\n" + pair[1] + ";9\n"
			for _, options := range [][]string{{"time=1"}, nil} {
				if got := outcome(content, Vector, options...); got != "[8 9] at [0 1800]" {
					t.Errorf("%q, %v: got %s", content, options, got)
				}
			}
		}
	}
}

func TestASitesTables(t *testing.T) {
	const unclear = "time,r\n01/02/2026 06:00,8\n02/02/2026 06:00,9\n"
	for _, c := range []struct{ content, options, want string }{
		{unclear, "time=time", "f:3: …the day or with the month…date_order: dmy}…date_order: mdy}"},
		{unclear, "", "[8 9] ! f:3: …not checked…date_order: dmy}…"},
		{unclear, "time=time date_order=dmy", "[8 9] at [0 86400]"},
		{unclear, "time=time date_order=mdy", "[8 9] at [0 2678400]"},
		{unclear + "13/02/2026 06:00,7\n", "time=time", "[8 9 7] at [0 86400 1036800]"},
		{unclear + "13/02/2026 06:00,7\n02/14/2026 06:00,7\n", "time=time", "f:5: …not a date like…"},
		{"time,r\n06:00,8\n06:75,9\n", "time=time", "f:3: …not a date like…"},
		{"time,r\n06:00,8\n59:30,9\n", "time=time", "f:3: …not a date like…"},
		{"time,r\n2026-02-30 06:00,8\n", "time=time", "f:2: …not a date like…"},
		{"time,r\n26-02-17 06:00,8\n", "time=time", "f:2: …is not a time…"},
		{"time,r\n26-02-17 06:00,8\n", "", "[8] ! f:2: …not checked"},
		{"time,r\n2026-11-01 01:45 EDT,8\n2026-11-01 01:00 EST,9\n", "time=time", "f:3: …another time zone…"},
		{"time,r\n2026-02-09 06:00,8\n2026-02-09 07:00Z,9\n", "time=time", "f:3: …another time zone…"},
		{"time,r\n2026-10-25 02:45,8\n2026-10-25 02:00,9\n", "time=time", "f:3: …goes back…summer time…"},
		{"time,r\n0,8\n", "between=hold", "f: between needs time…"},
		{"time,r\n0,8\n", "time=time between=step", "f: between must be linear or hold…"},
		{"Site 4\nTIME,SITE,LOAD,UNIT,NOTE\n06:00,north,8,kW,bay 4\n06:15,north,9,kW,\n", "", "[8 9] at [0 900] ! f:1: …title…"},
		{"time;unit;load\n17.02.2026 06:00;kW;8,5\n17.02.2026 06:15;kW;9,5\n", "", "[8.5 9.5] at [0 900]"},
		{"time,site,load,unit,note\n06:00,north,8,kW,late\n06:15,4,9\n", "columns=load", "[8 9] at [0 900]"},
		{"time,load,note\n06:00,8,\"late,\n07:00,5\"\n06:15,9,\n", "", "[8 9] at [0 900]"},
		{"Run, by, me\nx;r\n1,5;2,5\n", "columns=r", "[2.5]"},
		{"time,load,unit\n06:00,8,kW\n06:15,9000,W\n", "", "f:3: …changes from kw…"},
		{"time,load,unit\n06:00,9000,W\n06:15,8,kW\n", "", "f:3: …row by row…"},
		{"time,energy\n,kWh\n06:00,8\n06:15,9\n", "time=time", "[8 9] at [0 900] ! …taken as they are"},
	} {
		if got := outcome(c.content, Vector, strings.Fields(c.options)...); !matches(got, c.want) {
			t.Errorf("%q, %s:\nwant %s\n got %s", c.content, c.options, c.want, got)
		}
	}
}

func TestTextIsLeftOutOfSamplesOfUnknownWidth(t *testing.T) {
	if got, err := read(t, "a,site,b\n1,north,2\n", Vector, 0); err != nil || got.Width != 2 {
		t.Errorf("got %v, %v", got.Values, err)
	}
	if got, err := read(t, "a,b,c\n1,8 kW,2\n", Vector, 0); err == nil {
		t.Errorf("a column of mistyped numbers was left out of %v", got.Values)
	}
}

func FuzzDates(f *testing.F) {
	for _, pair := range halfHours {
		f.Add(pair[0], pair[1])
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		got, err := decode(Request{Kind: Vector, Width: 1}.With(Time, "1"), []byte("time;r\n"+first+";1\n"+second+";2\n"))
		if err == nil && (len(got.Times) != got.Len() || got.Times[0] != 0 || !(got.Times[got.Len()-1] >= 0)) {
			t.Fatalf("accepted %+v", got)
		}
	})
}
