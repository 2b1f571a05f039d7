package shard

import (
	"encoding/hex"
	"errors"
	"reflect"
	"testing"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/cluster/wire"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func sampleHolder() *holder {
	h := &holder{
		graph: graphtest.Build(snapshot.Options{}, "a b, b c"), plan: journal.Plan{Shards: 1, Audiences: [][]string{nil}},
	}
	h.hold([]int{0})
	return h
}

// sampleRequest weighs a and b, takes b with a chance of one half, and weighs them again. It then tries an edge from b
// to a, which half covers the two samples that a roots.
func sampleRequest(g *snapshot.Graph) []byte {
	nodes := graphtest.Nodes(g, "a", "b")
	q := request{serial: 7, state: graphState{1, 2}, index: indexID{audience: audienceID(nil)}, density: 2, maxBytes: 1 << 20}
	q.pools[1] = script{floor: 5, runs: []run{{[]take{{nodes[1], 0.5}}, []step{{0, nodes}, {1, nodes}}}}}
	q.pools[1].trial = whatif.Trial{
		Seeds: nodes[1:], Targets: []whatif.Target{{Node: nodes[0], P: 0.5, Keep: 1}}, Share: 1,
	}
	return q.encode(g)
}

// A change to these bytes needs a new version.
func TestVersion2(t *testing.T) {
	h := sampleHolder()
	data := sampleRequest(h.graph)
	r := graphtest.Must(h.answer(t.Context(), graphtest.Must(decodeRequest(data))))
	// Every edge is live, and each of three nodes roots two samples: a is in six of them, and b in four.
	byHand := reading{8, []string{"a"}, []int64{6 * rr.One, 4 * rr.One, 4 * rr.One, 2 * rr.One, rr.One, 0}}
	if !reflect.DeepEqual(r.pools[1], byHand) {
		t.Errorf("the reading is %v, want %v", r.pools[1], byHand)
	}
	if again := graphtest.Must(decodeReply(r.encode())); !reflect.DeepEqual(again, r) {
		t.Errorf("%+v came back as %+v", r, again)
	}
	const want = "070102e8ce94d8ad89aa9ae901000000000000000000408080800102016201610000000a" +
		"010100000000000000e03f020002010001020100" + "0101000000000000e03f000000000000f03f0100000000000000f03f " +
		"0701001828900510000010010161060c0808040200"
	if got := hex.EncodeToString(data) + " " + hex.EncodeToString(r.encode()); got != want {
		t.Errorf("the request and the reply are %s", got)
	}
}

func TestAMessageWithALostFrameIsDropped(t *testing.T) {
	a := assembler{}
	add := func(sender uint64, offset int, body string) string {
		var w wire.Writer
		for _, field := range []uint64{version, sender, uint64(offset), 6} {
			w.Uint(field)
		}
		return string(graphtest.Must(a.add(append(w, body...))))
	}
	got := []string{
		add(1, 0, "ab"), add(2, 0, "uv"), add(1, 4, "ef"), add(2, 2, "wxyz"),
		add(1, 0, "AB"), add(1, 0, "ab"), add(1, 2, "cdef"),
	}
	if want := []string{"", "", "", "uvwxyz", "", "", "abcdef"}; !reflect.DeepEqual(got, want) || len(a) > 0 {
		t.Errorf("got %q, leaving %v", got, a)
	}
	if _, err := a.add([]byte{version + 1, 0, 0, 0}); !errors.Is(err, errVersion) {
		t.Errorf("another version gave %v", err)
	}
}

func FuzzMessages(f *testing.F) {
	f.Add(sampleRequest(sampleHolder().graph))
	f.Add((&reply{shards: []int{1}, pools: [2]reading{{4, []string{"a"}, []int64{9}}}}).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = assembler{}.add(data)
		if r, err := decodeReply(data); err == nil && !reflect.DeepEqual(r, graphtest.Must(decodeReply(r.encode()))) {
			t.Fatalf("%+v does not come back", r)
		}
		if q, err := decodeRequest(data); err == nil && q.density < 100 {
			if r, err := sampleHolder().answer(t.Context(), q); err == nil && !r.answers(q, 1) {
				t.Fatalf("%+v does not answer %+v", r, q)
			}
		}
	})
}

// Workers and leaders of different releases meet on these subjects, and operators name them in permissions.
func TestTheSubjectsAreThoseReleased(t *testing.T) {
	if askSubject != "shards.ask" || heartbeatSubject != "shards.beat" {
		t.Errorf("the subjects are %s and %s", askSubject, heartbeatSubject)
	}
}
