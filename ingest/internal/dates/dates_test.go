package dates

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"
)

// Whatever the standard library writes in these layouts must read back as it would read it.
func TestLayouts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for order, layouts := range map[Order][]string{
		Unknown: {
			time.RFC3339Nano, time.DateTime, time.DateOnly, time.RFC1123Z, time.RubyDate, time.ANSIC, time.RFC822Z,
			"2006-01-02T15:04", "2006-01-02 15:04:05.000 -0700", "2006-01-02 15:04:05,000", "2006-01-02 15:04:05-07",
			"2006/1/2 3:04 PM", "2.1.2006 15:04", "2. 1. 2006", "January 2, 2006", "2-Jan-06", "02/Jan/2006:15:04:05 -0700",
			"20060102", "20060102150405", "20060102T150405Z0700", "2006-01", "Jan 2006", "2006年1月2日",
			"Monday, 2 January 2006 at 3:04pm",
		},
		DayFirst:   {"02/01/2006", "2-1-06 15:04"},
		MonthFirst: {"1/2/2006 3:04:05 PM", "01.02.06"},
		YearFirst:  {"06/01/02"},
	} {
		for _, layout := range layouts {
			for range 200 {
				zone := time.FixedZone("", (random.IntN(24)-12)*3600)
				s := time.UnixMicro(random.Int64N(2e15)).In(zone).Format(layout)
				want, err := time.Parse(layout, s)
				if err != nil {
					t.Fatal(err)
				}
				if got, err := Parse(s, order); err != nil || got != want.UnixMicro() {
					t.Fatalf("%q: got %v, %v", s, time.UnixMicro(got).UTC(), err)
				}
			}
		}
	}
}

func TestNamedZonesAndOrdinals(t *testing.T) {
	want := time.Date(2012, 7, 4, 6, 0, 0, 0, time.UTC).UnixMicro()
	for _, s := range []string{"2012-07-04 06:00:00 UTC", "July 4th, 2012 2:00 a.m. EDT", "4 Jul 2012 08:00 GMT+2"} {
		if got, err := Parse(s, Unknown); err != nil || got != want {
			t.Errorf("%q: got %v, %v", s, time.UnixMicro(got).UTC(), err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, s := range []string{
		"", "soon", "2023-02-29", "2024-13-01", "2024-01-01 25:00", "2024-01-01 13:00 pm", "2024-01-01 10:00 IST",
		"1 2 2024", "1.2.3", "10:30", "2024-01-01 x", "192.168.10.10",
	} {
		if _, err := Parse(s, Unknown); err == nil || errors.Is(err, ErrAmbiguous) {
			t.Errorf("%q: got %v", s, err)
		}
	}
	if _, err := Parse("01/02/2024", Unknown); !errors.Is(err, ErrAmbiguous) {
		t.Errorf("got %v", err)
	}
}

// A date that needs no stated order means the same under one of the orders.
func FuzzParse(f *testing.F) {
	for _, s := range []string{"2012-07-04T06:00:00Z", "Wed Jul 04 06:00:00 +0000 2012", "13/1/24 1:02 pm", "20120704"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		got, err := Parse(s, Unknown)
		dayFirst, _ := Parse(s, DayFirst)
		monthFirst, _ := Parse(s, MonthFirst)
		if err == nil && got != dayFirst && got != monthFirst {
			t.Errorf("%q: %d is neither %d nor %d", s, got, dayFirst, monthFirst)
		}
	})
}
