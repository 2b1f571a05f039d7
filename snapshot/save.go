package snapshot

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"math"
	"runtime"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
)

// The saved form, version 3. Every number is an unsigned varint. Version 2 lacks what is in braces, and version 1 also
// what is in brackets.
//
//	magic, version, 1 if probabilities were given
//	clock: now, leap, leap pair; commits; late changes; self-loops
//	[the last change's time; the half-life of recent weights as months and microseconds, or zeros; their present period;
//	the latest stamp that faded away]
//	name count, then each name as length and bytes; a node's number is its place in this list
//	for each node: in-degree, then by slot: source, then the edge: stamp, repeats, [age, responses if there is a
//	half-life] and, if given, the float32 bits of p
//	for each node: out-degree, then by slot: target
//	removal count, then each: stamp, key
//	staged count, then each: from, to, stamp, float32 bits of p, count, commits before it, op, flags, [arrival - stamp]
//	[barred links, then departed people, each listed as the removals are]
//	[lapsed count, then each: the keys of its ends, then the edge as above]
//	{unordered changes; the latest commit time forgotten; partition count, then each: number, latest stamp}
//	{remembered count, then each, oldest first: op, void, in order and basis, as bits 0-2, 3, 4 and 5-6; the keys of its
//	ends, as 8 bytes each, low byte first; float32 bits of p, count, partition, log, row; and as signed differences from
//	the one before: stamp, the two words of the position, commit time, time sent}
const (
	saveMagic   = "GSWG"
	saveVersion = 3
)

// Frozen is a graph as it once stood, which can be saved while the graph moves on.
type Frozen struct {
	graph  Graph
	reader *reader
}

// Freeze copies about 60 bytes a node, and the removals and changes that the graph remembers. It shares the edges and
// names: until the result is released or collected, the graph keeps the lists that it has since changed.
func (g *Graph) Freeze() *Frozen {
	f := &Frozen{reader: g.readers.add(), graph: Graph{
		options: g.options, clock: g.clock, commits: g.commits, tally: g.tally, fading: g.fading,
		lapsed:   lapsedEdges{byKey: maps.Clone(g.lapsed.byKey)},
		states:   grow.Copy(g.states, 0),
		alive:    slices.Clone(g.alive),
		removals: removalLog{byTime: grow.Copy(g.removals.byTime, 0)},
		staged:   g.staged.clone(),
		bars:     bars{removalLog{byTime: g.bars.links.current()}, removalLog{byTime: g.bars.people.current()}},
		history:  history{changes: g.history.oldestFirst(), forgotten: g.history.forgotten, latest: maps.Clone(g.history.latest)},
	}}
	var everyNode mirror.Marks
	f.graph.in.follow(&g.in, &everyNode)
	f.graph.out.follow(&g.out, &everyNode)
	f.graph.names.follow(&g.names, &everyNode)
	runtime.AddCleanup(f, func(r *reader) { r.gone.Store(true) }, f.reader)
	return f
}

// Release lets the graph reuse the memory that f holds on to, sooner than the garbage collector would. It must not run
// beside Save, which fails after it.
func (f *Frozen) Release() { f.reader.gone.Store(true) }

// Save writes the graph, with its slot order, clock, removals and staged changes, for [Load] to read.
// The form has no checksum of its own.
func (f *Frozen) Save(w io.Writer) error {
	if f.reader.gone.Load() {
		return errors.New("the frozen graph has been released")
	}
	defer runtime.KeepAlive(f)
	g := &f.graph
	out := bufio.NewWriterSize(w, 1<<16)
	// A bufio.Writer keeps its first error for Flush to return.
	put := func(numbers ...uint64) {
		buffer := out.AvailableBuffer()
		for _, n := range numbers {
			buffer = binary.AppendUvarint(buffer, n)
		}
		_, _ = out.Write(buffer)
	}
	var hasP uint64
	if g.options.Weights.NeedsP() {
		hasP = 1
	}
	_, _ = out.WriteString(saveMagic)
	put(saveVersion, hasP, uint64(g.clock.now), uint64(g.clock.leap), g.clock.leapPair)
	put(uint64(g.commits), g.tally.Late, g.tally.SelfLoops)
	period := g.fading.period
	put(uint64(g.clock.lastChange), uint64(period.months), uint64(period.micros), uint64(g.fading.present), uint64(g.fading.dropped))
	putEdge := func(p payload) {
		put(uint64(p.stamp), uint64(p.repeats), uint64(p.age))
		if !period.IsZero() {
			put(uint64(p.responses))
		}
		if hasP == 1 {
			put(uint64(math.Float32bits(p.p)))
		}
	}

	var kept []Node
	number := make([]uint32, g.Bound())
	for v := range Node(g.Bound()) {
		if !g.unused(v) {
			number[v] = uint32(len(kept))
			kept = append(kept, v)
		}
	}
	put(uint64(len(kept)))
	for _, v := range kept {
		put(uint64(g.names.refs[v].length()))
		_, _ = out.Write(g.names.bytesOf(v))
	}
	for _, v := range kept {
		put(uint64(g.InDegree(v)))
		for slot, u := range g.In(v) {
			put(uint64(number[u]))
			putEdge(g.in.payload(v, uint32(slot)))
		}
	}
	for _, u := range kept {
		put(uint64(g.OutDegree(u)))
		for _, v := range g.Out(u) {
			put(uint64(number[v]))
		}
	}
	putLog := func(entries []timedKey) {
		put(uint64(len(entries)))
		for _, entry := range entries {
			put(uint64(entry.at), entry.key)
		}
	}
	putLog(g.removals.byTime)
	put(uint64(g.staged.length))
	for _, e := range g.staged.all() {
		put(uint64(number[e.from]), uint64(number[e.to]), uint64(e.stamp), uint64(math.Float32bits(e.p)),
			uint64(e.count), uint64(e.stagedAt), uint64(e.op), uint64(e.flags), uint64(e.arrival-e.stamp))
	}
	for _, log := range []*removalLog{&g.bars.links, &g.bars.people} {
		putLog(slices.SortedFunc(slices.Values(log.byTime), func(a, b timedKey) int { return cmp.Compare(a.key, b.key) }))
	}
	put(uint64(len(g.lapsed.byKey)))
	for _, key := range slices.Sorted(maps.Keys(g.lapsed.byKey)) {
		edge := g.lapsed.byKey[key]
		put(edge.fromKey, edge.toKey)
		putEdge(edge.payload)
	}
	put(g.tally.Unordered, uint64(g.history.forgotten), uint64(len(g.history.latest)))
	for _, partition := range slices.Sorted(maps.Keys(g.history.latest)) {
		put(uint64(uint32(partition)), uint64(g.history.latest[partition]))
	}
	put(uint64(len(g.history.changes)))
	before := new(placedChange)
	for i := range g.history.changes {
		c := &g.history.changes[i]
		_, _ = out.Write(appendPlaced(out.AvailableBuffer(), c, before))
		before = c
	}
	return out.Flush()
}

const (
	savedVoid    = 1 << 3
	savedInOrder = 1 << 4
	savedBasisAt = 5
)

func appendPlaced(dst []byte, c, before *placedChange) []byte {
	kind := byte(c.op) | byte(c.Basis)<<savedBasisAt
	if c.void {
		kind |= savedVoid
	}
	if c.inOrder {
		kind |= savedInOrder
	}
	dst = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(append(dst, kind), c.fromKey), c.toKey)
	for _, n := range [...]uint32{math.Float32bits(c.p), c.count, uint32(c.Partition), c.Log, c.Row} {
		dst = binary.AppendUvarint(dst, uint64(n))
	}
	for _, difference := range [...]int64{
		int64(c.stamp - before.stamp), int64(c.Position[0] - before.Position[0]), int64(c.Position[1] - before.Position[1]),
		c.Committed - before.Committed, c.Sent - before.Sent,
	} {
		dst = binary.AppendVarint(dst, difference)
	}
	return dst
}
