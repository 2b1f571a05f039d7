package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/sink/result"
)

// These limits keep a long replay's page small.
const (
	maxLanes       = 400
	maxLoggedNames = 100_000
	logPageEpochs  = 100
)

// seedHistory records who is a seed in which epochs. Epochs count from 0.
type seedHistory struct {
	people  map[string]*person
	current []*person
	changes []change
}

type person struct {
	name    string
	tenures []tenure
	epochs  int
}

// tenure is an unbroken run of epochs as a seed, both ends included.
type tenure struct{ first, last int }

type change struct {
	epoch         int
	When          string
	Entered, Left []string
}

func (p *person) lastEpoch() int { return p.tenures[len(p.tenures)-1].last }

func (r *seedHistory) add(epoch int, seeds []result.Seed) {
	if r.people == nil {
		r.people = map[string]*person{}
	}
	c, now := change{epoch: epoch}, make([]*person, len(seeds))
	for i, seed := range seeds {
		p := r.people[seed.Node]
		if p == nil {
			p = &person{name: seed.Node}
			r.people[p.name] = p
		}
		if p.epochs > 0 && p.lastEpoch() == epoch-1 {
			p.tenures[len(p.tenures)-1].last = epoch
		} else {
			p.tenures, c.Entered = append(p.tenures, tenure{epoch, epoch}), append(c.Entered, p.name)
		}
		p.epochs++
		now[i] = p
	}
	for _, p := range r.current {
		if p.lastEpoch() != epoch {
			c.Left = append(c.Left, p.name)
		}
	}
	r.current = now
	if len(c.Entered)+len(c.Left) > 0 {
		r.changes = append(r.changes, c)
	}
}

// timeline has a lane for each of those who were seeds longest, the longest first.
type timeline struct {
	Lanes  []lane
	People int
	Ticks  []tick
}

type lane struct {
	Name, Epochs, Summary, Path string
	Current                     bool
}

func (r *seedHistory) timeline(a axis) timeline {
	people := slices.SortedFunc(maps.Values(r.people), func(p, q *person) int {
		return cmp.Or(q.epochs-p.epochs, p.tenures[0].first-q.tenures[0].first, cmp.Compare(p.name, q.name))
	})
	t, epochs := timeline{People: len(people)}, len(a.xs)
	for _, i := range a.ticks {
		t.Ticks = append(t.Ticks, tick{twoPlaces(100 * (float64(i) + 0.5) / float64(epochs)), a.tick(i)})
	}
	for _, p := range people[:min(len(people), maxLanes)] {
		t.Lanes = append(t.Lanes, lane{
			Name: p.name, Epochs: count(float64(p.epochs)), Path: p.path(epochs), Current: p.lastEpoch() == epochs-1,
			Summary: fmt.Sprintf("First: %s. Last: %s.", a.caption(p.tenures[0].first), a.caption(p.lastEpoch())),
		})
	}
	return t
}

// path draws the tenures, rounded outwards to whole units so that the shortest still shows. Those that touch are joined.
func (p *person) path(epochs int) string {
	var path strings.Builder
	end := func(s tenure) int { return ((s.last+1)*extent + epochs - 1) / epochs }
	for i := 0; i < len(p.tenures); i++ {
		start := p.tenures[i].first * extent / epochs
		for i+1 < len(p.tenures) && p.tenures[i+1].first*extent/epochs <= end(p.tenures[i]) {
			i++
		}
		fmt.Fprintf(&path, "M%d 1H%d", start, end(p.tenures[i]))
	}
	return path.String()
}

// changeLog lists the latest changes of seeds, in pages that the browser lays out only when opened.
type changeLog struct {
	Pages   []logPage
	Omitted int
}

type logPage struct {
	Title   string
	Changes []change
}

func (r *seedHistory) log(a axis) changeLog {
	first := len(r.changes)
	for names := 0; first > 0 && names < maxLoggedNames; {
		first--
		names += len(r.changes[first].Entered) + len(r.changes[first].Left)
	}
	l := changeLog{Omitted: first}
	for changes := range slices.Chunk(r.changes[first:], logPageEpochs) {
		for i := range changes {
			changes[i].When = a.caption(changes[i].epoch)
		}
		l.Pages = append(l.Pages, logPage{changes[0].When + " – " + changes[len(changes)-1].When, changes})
	}
	return l
}
