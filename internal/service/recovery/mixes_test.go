package recovery

import (
	"fmt"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/sink/result"
)

// This file plays a start against a model, in which a graph is the run of records that it has taken from a topic.
// Before the mishap, graph A had a checkpoint at record 60, and a log, a stream and a topic that reach record 100.

type condition string

const (
	present condition = "present"
	lost    condition = "lost"
	older   condition = "older"
	foreign condition = "foreign"
)

var theirs = Owner{ID: "B", Topic: "likes", TopicID: "2"}

// modelGraph holds records first to end of an owner's topic.
type modelGraph struct {
	owner      Owner
	first, end int
}

func (g modelGraph) result() *result.Result {
	r := &result.Result{Epoch: uint64(g.end / 10)}
	r.Input.Events, r.Input.Offsets = uint64(g.end-g.first), map[int32]int64{0: int64(g.end)}
	r.Size.Digest, r.Size.Edges = fmt.Sprint(g.owner.TopicID, ":", g.first, "-", g.end), g.end-g.first
	return r
}

func (g modelGraph) contains(other modelGraph) bool {
	return g.owner.TopicID == other.owner.TopicID && g.first <= other.first && g.end >= other.end
}

func (g modelGraph) asCopy() Copy {
	return Copy{Owner: g.owner, Edges: g.end - g.first, Records: uint64(g.end - g.first)}
}

type mix struct{ checkpoint, log, stream, topic condition }

// stored returns what the checkpoint and the log give together. A log goes on only from its own checkpoints.
func (m mix) stored() (g modelGraph, ok bool) {
	g = map[condition]modelGraph{present: {ours, 0, 60}, older: {ours, 0, 20}, foreign: {theirs, 0, 60}}[m.checkpoint]
	switch {
	case m.checkpoint == present && m.log == present, m.checkpoint == foreign && m.log == foreign:
		g.end = 100
	case g.owner == ours && m.log == older:
		g.end += 10
	}
	return g, m.checkpoint != lost
}

func (m mix) published() (g modelGraph, ok bool) {
	return map[condition]modelGraph{present: {ours, 0, 100}, older: {ours, 0, 40}, foreign: {theirs, 0, 100}}[m.stream],
		m.stream != lost
}

// records returns what the configured topic holds. A lost one is past its retention, and an older one is cut short.
func (m mix) records() modelGraph {
	return map[condition]modelGraph{
		present: {ours, 0, 100}, lost: {ours, 95, 100}, older: {ours, 0, 50}, foreign: {theirs, 0, 100},
	}[m.topic]
}

// start returns the graph that a new leader goes on with, or why it stops. held, unless nil, is in its memory.
func (m mix) start(held *modelGraph, streamSaysWhose bool, replace uint64) (g modelGraph, stop string) {
	topic := m.records()
	g, loaded := m.stored()
	if loaded {
		saved, configured := Origin{Topic: g.owner.Topic, HasOffsets: true}, Origin{Topic: topic.owner.Topic}
		if d := CheckOrigin(saved, configured, Topic{Read: true}); d.Action == Refuse {
			return g, d.Reason
		}
	}
	if held != nil {
		d := Decision{Action: KeepHeld}
		if loaded {
			d = Follow(held.asCopy(), g.asCopy())
		}
		switch d.Action {
		case Refuse:
			return g, d.Reason
		case KeepHeld:
			g, loaded = *held, true
		}
	}
	f := Facts{State: State{FromScratch: !loaded, Owner: Owner{Topic: topic.owner.Topic}}, Topic: Topic{Read: true}, Replace: replace}
	if loaded {
		f.State.Last, f.State.Owner, f.State.Offsets = g.result(), g.owner, g.result().Input.Offsets
	} else {
		g = modelGraph{topic.owner, topic.first, topic.first}
	}
	if published, ok := m.published(); ok {
		f.Stream = Stream{Last: published.result(), Whole: true}
		if streamSaysWhose {
			f.Stream.Owner = published.owner
		}
	}
	d := CheckOwner(f)
	if d.Action == Continue {
		d = Resume(f)
	}
	if d.Action != CatchUp {
		return g, map[Action]string{Refuse: d.Reason}[d.Action]
	}
	if f.MustRead() {
		end := int(f.Stream.Last.Input.Offsets[0])
		if g.end < topic.first || end > topic.end || end < topic.first {
			return g, "the consumer reports lost offsets"
		}
		g.end = end
	}
	now := g.result()
	f.State.Offsets, f.State.Counts, f.State.Owner.TopicID = now.Input.Offsets, Counts{Events: now.Input.Events}, g.owner.TopicID
	f.State.Digest, f.State.Edges = now.Size.Digest, now.Size.Edges
	d = Reconcile(f)
	return g, map[Action]string{Refuse: d.Reason}[d.Action]
}

func eachMix(visit func(mix)) {
	all := []condition{present, lost, older, foreign}
	for i := range 256 {
		visit(mix{all[i&3], all[i>>2&3], all[i>>4&3], all[i>>6]})
	}
}

// mustGoOn says, without the rules, whether the stored state and the topic are enough to give the published graph.
func (m mix) mustGoOn() bool {
	topic := m.records()
	g, loaded := m.stored()
	published, ok := m.published()
	if !loaded {
		g = modelGraph{topic.owner, topic.first, topic.first}
	}
	if g.owner != topic.owner {
		return false
	}
	if g.end >= topic.first {
		g.end = max(g.end, topic.end)
	}
	return !ok || g.contains(published)
}

func TestEveryMixGoesOnWithThePublishedGraphOrStops(t *testing.T) {
	wentOn := 0
	eachMix(func(m mix) {
		g, stop := m.start(nil, true, 0)
		published, ok := m.published()
		switch {
		case (stop == "") != m.mustGoOn():
			t.Errorf("%+v: going on is %t, and it stops with %q", m, m.mustGoOn(), stop)
		case stop == "" && ok && !g.contains(published):
			t.Errorf("%+v: %+v replaces %+v", m, g, published)
		case stop == "":
			wentOn++
		}
	})
	if wentOn < 64 || wentOn > 192 {
		t.Errorf("%d of 256 mixes go on, so the model tells little", wentOn)
	}
}

// Such a stream does not say whose it is, so another graph's checkpoint cannot always be told from its own.
func TestEveryMixWithAStreamOfTheFirstRelease(t *testing.T) {
	eachMix(func(m mix) {
		g, stop := m.start(nil, false, 0)
		published, ok := m.published()
		switch {
		case stop != "" && m.mustGoOn():
			t.Errorf("%+v: it stops with %q", m, stop)
		case stop == "" && ok && !g.contains(published) && (m.checkpoint == lost || g.owner == published.owner):
			t.Errorf("%+v: %+v replaces %+v", m, g, published)
		}
	})
}

func TestInEveryMixAHeldGraphIsPutBackOrTheProcessStops(t *testing.T) {
	held := modelGraph{ours, 0, 100}
	eachMix(func(m mix) {
		if m.topic == foreign { // A running process keeps its topic.
			return
		}
		g, stop := m.start(&held, true, 0)
		if mustStop := m.checkpoint == foreign || m.stream == foreign; (stop != "") != mustStop || stop == "" && g != held {
			t.Errorf("%+v: it goes on with %+v, or stops with %q", m, g, stop)
		}
	})
}

func TestInEveryMixOnlyThePublishedEpochOverrulesARefusal(t *testing.T) {
	eachMix(func(m mix) {
		published, ok := m.published()
		_, stop := m.start(nil, true, 0)
		if !ok || !strings.Contains(stop, "--replace-graph") {
			return
		}
		epoch := published.result().Epoch
		_, stale := m.start(nil, true, epoch-1)
		_, told := m.start(nil, true, epoch)
		if !strings.Contains(stop, fmt.Sprint("--replace-graph ", epoch, " ")) || stale != stop || told != "" {
			t.Errorf("%+v stops with %q, with another epoch %q, and with this one %q", m, stop, stale, told)
		}
	})
}

func TestFollow(t *testing.T) {
	probed := Owner{ID: "A", Probed: true}
	for name, test := range map[string]struct {
		held, stored Copy
		want         Action
	}{
		"level":                    {Copy{ours, 5, 9, 9}, Copy{ours, 5, 9, 0}, Continue},
		"smaller, but later":       {Copy{ours, 5, 9, 0}, Copy{ours, 1, 13, 0}, Continue},
		"fewer probes of a source": {Copy{probed, 5, 0, 9}, Copy{probed, 5, 0, 8}, KeepHeld},
		"an id is new":             {Copy{Owner{}, 5, 9, 0}, Copy{ours, 5, 9, 0}, Continue},
		"nothing to lose":          {Copy{ours, 0, 9, 0}, Copy{theirs, 5, 1, 0}, Continue},
	} {
		outcome{action: test.want}.check(t, name, Follow(test.held, test.stored))
	}
}
