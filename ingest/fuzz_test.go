package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/groundswell/groundswell/snapshot"
)

// plainNames is the slow twin: it reads the names of a JSON event with the standard library.
func plainNames(value []byte) (from, to string, ok bool) {
	var event map[string]any
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.UseNumber()
	if !utf8.Valid(value) || !json.Valid(value) || decoder.Decode(&event) != nil {
		return "", "", false
	}
	name := func(field string) string {
		switch v := event[field].(type) {
		case string, json.Number:
			return fmt.Sprint(v)
		}
		return ""
	}
	from, to = name("from"), name("to")
	return from, to, from != "" && to != "" && len(event) == 2
}

func FuzzDecode(f *testing.F) {
	for _, c := range cases {
		if len(c.value) < 1000 {
			f.Add([]byte(c.key), []byte(c.value))
		}
	}
	f.Add([]byte{}, []byte(`{"user":{"screen_name":"a"},"entities":{"user_mentions":[{"screen_name":"b"}]},"id":1}`))
	f.Add([]byte{}, []byte(`{"data":[{"author_id":"1","text":"RT @b","referenced_tweets":[{"type":"retweeted"}]}],`+
		`"includes":{"users":[{"id":"1","username":"a"}]}}`))
	f.Add([]byte{}, []byte(`{"did":"a","time_us":1,"kind":"commit","commit":{"operation":"create",`+
		`"collection":"app.bsky.graph.follow","record":{"subject":"b"}}}`))
	used := []*Decoder{NewDecoder(Options{}), NewDecoder(columns)}
	f.Fuzz(func(t *testing.T, key, value []byte) {
		for _, record := range []Record{{Key: key, Value: value}, {Key: value}} {
			for i, options := range []Options{{}, columns} {
				got, err := used[i].Decode(nil, record)
				fresh, freshErr := NewDecoder(options).Decode(nil, record)
				if show(got) != show(fresh) || (err == nil) != (freshErr == nil) {
					t.Fatalf("a used decoder gave %q, %v; a new one %q, %v", show(got), err, show(fresh), freshErr)
				}
				if err != nil && (len(got) > 0 || len(err.Error()) > 600 || !utf8.ValidString(err.Error()) ||
					strings.ContainsFunc(err.Error(), func(r rune) bool { return r < ' ' })) {
					t.Fatalf("got %q with the error %q", show(got), err)
				}
				for _, c := range got {
					if c.Validate() != nil || !utf8.ValidString(c.From) || !utf8.ValidString(c.To) {
						t.Fatalf("got the invalid change %+v", c)
					}
				}
			}
		}
		from, to, ok := plainNames(value)
		if ok && len(value) < 2*MaxNesting && !strings.ContainsRune(from+to, utf8.RuneError) {
			got, err := used[0].Decode(nil, Record{Value: value})
			if err != nil || len(got) != 1 || got[0] != (snapshot.Change{From: from, To: to}) {
				t.Fatalf("got %q, %v; want %q to %q", show(got), err, from, to)
			}
		}
	})
}

// FuzzParseTime checks Unix times against exact rational arithmetic.
func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"0", "-1.5", "99999999999.9999999", "100000000000", "1e9", "2012-07-01T00:02:52Z"} {
		f.Add(seed)
	}
	decimal := regexp.MustCompile(`^-?[0-9]{1,17}(\.[0-9]+)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseTime(text)
		if !decimal.MatchString(text) {
			return
		}
		exact, _ := new(big.Rat).SetString(text)
		for _, unit := range [][2]int64{{1e11, 1e6}, {1e14, 1e3}, {1e17, 1}} {
			if new(big.Rat).Abs(exact).Cmp(big.NewRat(unit[0], 1)) < 0 {
				exact.Mul(exact, big.NewRat(unit[1], 1))
				break
			}
		}
		if want := new(big.Int).Quo(exact.Num(), exact.Denom()).Int64(); got != want || err != nil {
			t.Fatalf("got %d, %v; want %d", got, err, want)
		}
	})
}
