package probe

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/snapshot"
)

// The saved form is the magic, then unsigned varints:
//
//	version, epoch, the float64 bits of the lot clock, name count
//	for each name, in byte order: its length and bytes, probed, seen, wake (0 unless it rests),
//	failures, missing, the float64 bits of due
const (
	saveMagic   = "GSWP"
	saveVersion = 1
)

// Frozen is a copy of a Prober's state that can be saved while the Prober moves on.
type Frozen struct {
	epoch    uint32
	lotClock float64
	records  []record
}

// Freeze copies 48 bytes a name. Freeze the graph at the same moment.
func (p *Prober) Freeze() *Frozen {
	f := &Frozen{epoch: p.epoch, lotClock: p.lotClock, records: make([]record, len(p.byDegree.Items))}
	for i, m := range p.byDegree.Items {
		f.records[i] = m.record
	}
	return f
}

// Save writes the state for [Load] to read. Equal states give equal bytes. The form has no checksum of its own.
// Two calls on one Frozen must not overlap.
func (f *Frozen) Save(w io.Writer) error {
	slices.SortFunc(f.records, func(a, b record) int { return strings.Compare(a.name, b.name) })
	out := bufio.NewWriterSize(w, 1<<16)
	// A bufio.Writer keeps its first error for Flush to return.
	put := func(numbers ...uint64) {
		for _, number := range numbers {
			_, _ = out.Write(binary.AppendUvarint(out.AvailableBuffer(), number))
		}
	}
	_, _ = out.WriteString(saveMagic)
	put(saveVersion, uint64(f.epoch), math.Float64bits(f.lotClock), uint64(len(f.records)))
	for _, r := range f.records {
		var wake, missing uint64
		if r.status == resting {
			wake = uint64(r.wake)
		}
		if r.missing {
			missing = 1
		}
		put(uint64(len(r.name)))
		_, _ = out.WriteString(r.name)
		put(uint64(r.probed), uint64(r.seen), wake, uint64(r.failures), missing, math.Float64bits(r.due))
	}
	return out.Flush()
}

// Load reads what [Frozen.Save] wrote, and no further, for the graph that was saved with it. The options may
// differ from the saved Prober's. Names that awaited an answer are ready to be asked about again.
// Memory grows only with the bytes read.
func Load(r *bufio.Reader, g *snapshot.Graph, options Options) (*Prober, error) {
	p, in := newEmpty(g, options), decoder{r: r}
	if magic := in.text(len(saveMagic)); in.err == nil && magic != saveMagic {
		return nil, errors.New("saved prober: it does not start as one does")
	}
	if version := in.number("version", math.MaxUint64); in.err == nil && version != saveVersion {
		return nil, fmt.Errorf("saved prober: it has version %d, and this release reads version %d", version, saveVersion)
	}
	p.epoch = uint32(in.number("epoch", math.MaxUint32-2<<maxRestShift))
	p.lotClock = in.time("lot clock")
	count := in.number("name count", math.MaxUint32)
	if in.err != nil {
		return nil, fmt.Errorf("saved prober: %w", in.err)
	}
	previous := ""
	for i := range count {
		saved := in.record(p.epoch)
		if in.err == nil && saved.name <= previous {
			in.err = errors.New("it is empty, repeated or out of order")
		}
		if in.err != nil {
			return nil, fmt.Errorf("saved prober: name %d of %d: %w", i+1, count, in.err)
		}
		m := p.enrol(saved)
		if m.status == ready && (m.due == 0 || m.due < p.lotClock) { // It was taken, or saved under a strategy that draws no lots.
			p.drawLot(m)
		}
		p.enqueue(m)
		previous = saved.name
	}
	p.learnGraph()
	return p, nil
}

// decoder keeps its first error, and reads nothing after it.
type decoder struct {
	r   *bufio.Reader
	err error
}

func (d *decoder) fail(err error) {
	d.err = err
	if errors.Is(err, io.EOF) {
		d.err = io.ErrUnexpectedEOF
	}
}

func (d *decoder) number(what string, limit uint64) uint64 {
	if d.err != nil {
		return 0
	}
	number, err := binary.ReadUvarint(d.r)
	if err == nil && number > limit {
		err = fmt.Errorf("the %s is %d, and can be at most %d", what, number, limit)
	}
	d.fail(err)
	if err != nil {
		return 0
	}
	return number
}

// time reads a finite float64 that is not negative.
func (d *decoder) time(what string) float64 {
	return math.Float64frombits(d.number(what, math.Float64bits(math.MaxFloat64)))
}

func (d *decoder) text(length int) string {
	if d.err != nil {
		return ""
	}
	text := make([]byte, length)
	_, err := io.ReadFull(d.r, text)
	d.fail(err)
	return string(text)
}

func (d *decoder) record(epoch uint32) record {
	r := record{
		name:     d.text(int(d.number("length", snapshot.MaxNameBytes))),
		probed:   uint32(d.number("epoch of the last probe", uint64(epoch))),
		seen:     uint32(d.number("epoch last seen", uint64(epoch))),
		wake:     uint32(d.number("end of the rest", uint64(epoch)+1<<maxRestShift)),
		failures: uint8(d.number("failure count", maxRestShift)),
		missing:  d.number("missing flag", 1) == 1,
		due:      d.time("lot"),
	}
	if r.wake != 0 {
		r.status = resting
	}
	return r
}
