package probe

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

const savedV1 = "testdata/v1.prober"

// sample has a name in each state: answered, failed, asked, missing, new and without edges.
func sample() *Prober {
	p := New(graphtest.Build(snapshot.Options{}, "a b, a c, b c, d c @9"), Options{Strategy: Deg, K: 1, RandSeed: 7})
	p.Tick()
	p.Learn("idle")
	p.Next(1)
	accept(p, Answer{Node: "b", Err: errDown}, Answer{Node: "d", NotFound: true},
		Answer{Node: "c", In: edges("e"), AskedAt: 9e6})
	return p
}

func loadBytes(data []byte, like *Prober) (*Prober, error) {
	return Load(bufio.NewReader(bytes.NewReader(data)), like.g, like.options)
}

func TestVersion1StillLoads(t *testing.T) {
	p := graphtest.Must(Load(bufio.NewReader(bytes.NewReader(graphtest.Must(os.ReadFile(savedV1)))), sample().g, Options{}))
	if p.Len() != 6 || p.members["b"].failures != 1 || !p.members["d"].missing {
		t.Errorf("loaded %+v", p.Freeze())
	}
	if got := p.Next(9); !slices.Equal(got, []string{"a", "e", "idle"}) && !slices.Equal(got, []string{"e", "a", "idle"}) {
		t.Errorf("the ready names are %v", got)
	}
}

func TestLoadReadsNoFurtherAndRefusesLess(t *testing.T) {
	p := sample()
	data := saved(p)
	r := bufio.NewReader(strings.NewReader(string(data) + "rest"))
	graphtest.Must(Load(r, p.g, p.options))
	if rest := graphtest.Must(io.ReadAll(r)); string(rest) != "rest" {
		t.Errorf("%q was left", rest)
	}
	for n := range data {
		if _, err := loadBytes(data[:n], p); err == nil {
			t.Errorf("the first %d bytes loaded", n)
		}
	}
	data[len(saveMagic)] = 2
	if _, err := loadBytes(data, p); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a later version gave %v", err)
	}
}

func TestFrozenCopyStandsStill(t *testing.T) {
	p := sample()
	frozen, want := p.Freeze(), saved(p)
	p.Tick()
	accept(p, Answer{Node: "a", NotFound: true})
	var got bytes.Buffer
	check(frozen.Save(&got))
	if !bytes.Equal(got.Bytes(), want) {
		t.Error("the copy moved with the prober")
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(saved(sample()), uint8(Deg))
	f.Add([]byte("GSWP\x01\x00\x00\xff\xff\xff\xff\x0f"), uint8(MaxG))
	f.Fuzz(func(t *testing.T, data []byte, strategy uint8) {
		like := sample()
		like.options.Strategy = Strategies()[int(strategy)%len(Strategies())]
		p, err := loadBytes(data, like)
		if err != nil {
			return
		}
		again := graphtest.Must(loadBytes(saved(p), like))
		for range 1<<maxRestShift + 1 {
			again.Tick()
		}
		if names := again.Next(p.Len() + 1); len(names) != p.Len() {
			t.Fatalf("%d of %d names came up", len(names), p.Len())
		}
	})
}
