package snapshot

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"github.com/groundswell/groundswell/internal/base/grow"
)

// ErrUnfit marks a saved graph that is sound but cannot be opened by this release or with these options.
var ErrUnfit = errors.New("the saved graph does not fit")

// Load reads what [Frozen.Save] wrote, and no further. The options may differ from the saved graph's, except
// that given weights need a graph that was saved with them, and that other weights cannot do without edges that recent
// weights have dropped. Recent weights go on from what the graph knows of each edge's times. Memory grows only with the bytes really read.
func Load(r *bufio.Reader, options Options) (*Graph, error) {
	g := New(options)
	if err := g.load(r); err != nil {
		return nil, err
	}
	return g, nil
}

// load fills a new graph.
func (g *Graph) load(r *bufio.Reader) error {
	l := loader{in: r, graph: g}
	for _, section := range []func(){
		l.header, l.fading, l.names, l.inLists, l.outLists, l.removals, l.staged, l.bars, l.lapsed, l.history,
	} {
		if l.err == nil {
			section()
		}
	}
	l.rewind()
	l.aside.Wait()
	if l.finishLists(); l.err != nil {
		return l.err
	}
	for v := range Node(g.Bound()) {
		if g.InDegree(v)+g.OutDegree(v) > 0 {
			g.alive.add(v)
			g.nodes++
		} else {
			g.retired = append(g.retired, v)
		}
	}
	g.rescale()
	return nil
}

// loader keeps its first error, after which every number reads as zero.
type loader struct {
	in      *bufio.Reader
	graph   *Graph
	version uint64
	hasP    bool
	period  Span // of the saved graph's recent weights
	err     error
	// window is what in has buffered, of which the first used bytes have been read.
	window []byte
	used   int
	// aside runs the work that the reading need not wait for.
	aside             sync.WaitGroup
	inSound, outSound bool
	outDigest         uint64
}

func (l *loader) require(ok bool, fault string) bool {
	if !ok && l.err == nil {
		l.err = fmt.Errorf("the saved graph is damaged: %s", fault)
	}
	return l.err == nil
}

func (l *loader) failed(err error) bool {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil && l.err == nil {
		l.err = fmt.Errorf("reading the saved graph: %w", err)
	}
	return l.err != nil
}

func (l *loader) number(most uint64) uint64 {
	n, size := binary.Uvarint(l.window[l.used:])
	if size > 0 && n <= most && l.err == nil {
		l.used += size
		return n
	}
	l.rewind()
	n, err := binary.ReadUvarint(l.in)
	l.window, _ = l.in.Peek(l.in.Buffered())
	if l.failed(err) || !l.require(n <= most, "a number is out of range") {
		return 0
	}
	return n
}

// rewind closes the window, and leaves the reader at the first byte that has not been used.
func (l *loader) rewind() {
	_, _ = l.in.Discard(l.used) // They are buffered.
	l.window, l.used = nil, 0
}

func (l *loader) text(length uint64) string {
	if end := l.used + int(length); end <= len(l.window) {
		text := l.window[l.used:end]
		l.used = end
		return string(text)
	}
	l.rewind()
	buffer := make([]byte, length)
	_, err := io.ReadFull(l.in, buffer)
	l.failed(err)
	return string(buffer)
}

func (l *loader) node() Node {
	v := l.number(math.MaxUint32)
	l.require(v < uint64(l.graph.Bound()), "a node's number is out of range")
	return Node(v)
}

func (l *loader) stamp() stamp { return stamp(l.number(math.MaxInt64)) }

func (l *loader) float() float32 { return math.Float32frombits(uint32(l.number(math.MaxUint32))) }

// each reads a count and calls read that many times, or until an error.
func (l *loader) each(read func()) {
	for n := l.number(maxEdges); n > 0 && l.err == nil; n-- {
		read()
	}
}

func (l *loader) header() {
	g := l.graph
	l.require(l.text(uint64(len(saveMagic))) == saveMagic, "it does not start as one")
	version := l.number(math.MaxUint64)
	l.version = version
	if version > saveVersion {
		l.err = fmt.Errorf("%w: it has format %d and this release reads up to %d", ErrUnfit, version, saveVersion)
	}
	l.require(version > 0, "it has no version")
	if l.hasP = l.number(1) == 1; l.err == nil && !l.hasP && g.options.Weights.NeedsP() {
		l.err = fmt.Errorf("%w: it holds no probabilities, which given weights need", ErrUnfit)
	}
	g.clock = eventClock{now: l.stamp(), leap: l.stamp(), leapPair: l.number(math.MaxUint64)}
	g.commits = uint32(l.number(math.MaxUint32))
	g.tally = Tally{Late: l.number(math.MaxUint64), SelfLoops: l.number(math.MaxUint64)}
}

func (l *loader) fading() {
	g := l.graph
	if l.version < 2 {
		g.clock.lastChange = g.clock.now
		g.followClock()
		return
	}
	g.clock.lastChange = l.stamp()
	l.period = Span{months: int(l.number(12 * maxYears)), micros: int64(l.number(maxYears * 365 * 86400e6))}
	g.fading.present, g.fading.dropped = int64(l.number(math.MaxUint64)), l.stamp()
	if l.period != g.fading.period {
		g.fading.present = 0
		g.followClock()
	}
	if dropped := g.fading.dropped; l.err == nil && dropped != 0 && g.fading.period.IsZero() && dropped >= g.cutoff() {
		l.err = fmt.Errorf("%w: recent weights have dropped edges last added up to %s, which %s weights need", ErrUnfit,
			time.UnixMicro(dropped.micros()).UTC().Format(time.RFC3339), g.options.Weights)
	}
}

// edge reads what an edge carries.
func (l *loader) edge() payload {
	p := payload{stamp: l.stamp(), repeats: uint32(l.number(math.MaxUint32 - 1))}
	if l.version >= 2 {
		p.age = uint32(l.number(math.MaxUint32))
	}
	if !l.period.IsZero() {
		p.responses = responses(l.number(math.MaxUint64))
	}
	if l.hasP {
		p.p = l.float()
	}
	p.responses = l.graph.fading.adopt(p, l.period)
	return p
}

func (l *loader) lapsed() {
	if l.version < 2 {
		return
	}
	l.each(func() {
		fromKey, toKey := l.number(math.MaxUint64), l.number(math.MaxUint64)
		if p := l.edge(); l.graph.accumulates() {
			l.graph.lapsed.put(lapsedEdge{p, fromKey, toKey, l.graph.commits})
		}
	})
}

func (l *loader) names() {
	g := l.graph
	var names [prefetchRun]string
	var keys [prefetchRun]uint64
	for left := l.number(maxEdges); left > 0 && l.err == nil; left -= min(left, prefetchRun) {
		run := names[:min(left, prefetchRun)]
		for i := range run {
			run[i] = l.text(l.number(MaxNameBytes))
			keys[i] = nameKey(run[i])
		}
		for _, key := range keys[:len(run)] {
			g.sinks.in |= g.names.prefetch(key)
		}
		for i, name := range run {
			if next := g.Bound(); l.require(name != "", "a name is empty") {
				l.require(int(g.intern(name, keys[i])) == next, "a name occurs twice")
			}
		}
	}
}

func (l *loader) removals() { l.log(&l.graph.removals) }

func (l *loader) bars() {
	if l.version >= 2 {
		l.log(&l.graph.bars.links)
		l.log(&l.graph.bars.people)
	}
}

func (l *loader) log(r *removalLog) {
	var entries []timedKey
	l.each(func() { entries = append(grow.Spare(entries, 1), timedKey{l.stamp(), l.number(math.MaxUint64)}) })
	l.aside.Go(func() { r.restore(entries) })
}

func (l *loader) staged() {
	l.each(func() {
		e := event{ends{l.node(), l.node()}, traits{
			stamp: l.stamp(), p: l.float(),
			count: uint32(l.number(math.MaxUint32)), stagedAt: uint32(l.number(math.MaxUint32)),
			op: Op(l.number(uint64(RemoveNode))), flags: uint8(l.number(forced | correction | truncation)),
		}}
		e.arrival = e.stamp
		if l.version >= 2 {
			e.arrival += l.stamp()
		}
		sound := (e.from == e.to) == (e.op == RemoveNode) && e.count > 0 && e.p >= 0 && e.p <= 1
		if l.require(sound, "a staged change is invalid") {
			l.graph.enqueue(e)
		}
	})
}

func (l *loader) history() {
	if l.version < 3 {
		return
	}
	g, h := l.graph, &l.graph.history
	word := func() uint32 { return uint32(l.number(math.MaxUint32)) }
	key := func() uint64 { return binary.LittleEndian.Uint64([]byte(l.text(8))) }
	difference := func() int64 {
		n := l.number(math.MaxUint64)
		return int64(n>>1) ^ -int64(n&1)
	}
	g.tally.Unordered, h.forgotten = l.number(math.MaxUint64), int64(l.number(math.MaxUint64))
	l.each(func() {
		partition := int32(word())
		h.latest[partition] = l.stamp()
	})
	var c placedChange
	l.each(func() {
		kind := l.number(math.MaxInt8)
		c.op, c.Basis = Op(kind%savedVoid), Basis(kind>>savedBasisAt)
		c.void, c.inOrder = kind&savedVoid != 0, kind&savedInOrder != 0
		c.fromKey, c.toKey, c.p, c.count = key(), key(), l.float(), word()
		c.Partition, c.Log, c.Row = int32(word()), word(), word()
		c.stamp += stamp(difference())
		c.Position[0] += uint64(difference())
		c.Position[1] += uint64(difference())
		c.Committed += difference()
		c.Sent += difference()
		ends := c.isSweep() == (c.fromKey == c.toKey)
		sound := c.op <= RemoveAll && c.op != Dismiss && ends && c.count > 0 && c.p >= 0 && c.p <= 1 && c.stamp <= math.MaxInt64
		if l.require(sound, "a remembered change is invalid") {
			h.remember(c)
		}
	})
}
