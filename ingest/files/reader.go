package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/source"
)

const (
	batchRecords = 16384
	batchChanges = 2 * batchRecords // a record is never split, so a batch may hold more
)

func (b *Batch) full() bool { return len(b.Records) >= batchRecords || len(b.Changes) >= batchChanges }

func (b *Batch) empty() bool { return len(b.Records) == 0 && b.Rejected == 0 && !b.EndOfSnapshot }

func (b *Batch) reset() { *b = Batch{Changes: b.Changes[:0], Records: b.Records[:0]} }

// endRecord makes a record of the changes appended since the last.
func (b *Batch) endRecord(micros int64, dated bool) {
	b.Records = append(b.Records, Record{End: len(b.Changes), Time: micros, HasTime: dated})
}

// Reader yields the records of its inputs in batches. It is not safe for concurrent use, and it calls Note and
// Progress only from within Open and Next.
type Reader struct {
	ctx      context.Context
	settings *settings
	sources  *source.Set
	inputs   []*input
	current  int // index of the input being read
	// Bytes in all inputs (0 if unknown) and in those finished.
	total, finished int64
	dated, hasEdge  bool

	sorter *sorter // nil unless sorting
	differ *differ // nil unless the inputs are snapshots
	batch  Batch
	err    error
}

// Open prepares to read files, folders, archives and "-" for standard input. It looks at the start of each, so a
// missing file or a question that a flag must settle is reported before any record is read. Cancelling ctx ends
// Open and Next promptly, even while they wait on a pipe.
func Open(ctx context.Context, paths []string, options Options) (*Reader, error) {
	s, err := checkOptions(options)
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, optionError("name a file or a folder, or - for standard input")
	}
	if i := slices.Index(paths, "-"); i >= 0 && slices.Contains(paths[i+1:], "-") {
		return nil, optionError("standard input can be read only once")
	}
	sources, err := source.List(ctx, paths, s.Stdin)
	if err != nil {
		return nil, err
	}
	r := &Reader{ctx: ctx, settings: s, sources: sources}
	if err := r.plan(paths); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// plan finds what each input is, and from that how they combine.
func (r *Reader) plan(paths []string) error {
	s, files := r.settings, r.sources.Files
	var anyDated, mayBeDated, anyKinds, unsized bool
	allLists := true
	for _, file := range files {
		in := &input{file: file, settings: s}
		r.inputs = append(r.inputs, in)
		if err := in.open(r.ctx); err != nil {
			return err
		}
		if len(files) > 1 && !file.Once {
			in.close() // there may be thousands
		}
		anyDated, anyKinds = anyDated || in.dated, anyKinds || in.hasKinds || in.blank
		r.dated = r.dated || in.dated || in.events
		mayBeDated = mayBeDated || in.dated || in.events || in.blank
		allLists = allLists && in.edgeList && !in.dated
		r.total, unsized = r.total+file.Size, unsized || file.Size < 0
	}
	if unsized {
		r.total = 0
	}
	if err := r.checkColumns(); err != nil {
		return err
	}
	snapshots := len(paths) == 1 && len(files) > 1 && allLists
	doubt := slices.IndexFunc(r.inputs, func(in *input) bool { return in.maybeTimeErr != nil })
	switch {
	case s.NeedTime && !anyDated && doubt >= 0:
		return r.inputs[doubt].fail(r.inputs[doubt].maybeTimeErr)
	case s.NeedTime && snapshots:
		return fmt.Errorf("%s holds snapshots, which have no times and make one epoch each; leave out %s",
			paths[0], timeFlags)
	case s.NeedTime && !mayBeDated:
		return r.noTimes()
	case len(s.Kinds) > 0 && !anyKinds && !s.SoleInput:
		r.inputs[0].warnf("read whole: --kinds needs a column of kinds")
	case len(s.Kinds) > 0 && !anyKinds:
		return r.inputs[0].fail(errors.New("--kinds needs a column of kinds; name it, as in --columns from,to,ts,kind, " +
			"or test any column or field with --where"))
	}
	if passed := r.sources.Passed; len(passed) > 0 {
		s.notef("passed over as not data: %s", strings.Join(abridge(passed), ", "))
	}
	if snapshots {
		s.notef("%s: %d undated edge lists, read as snapshots in natural order", paths[0], len(files))
		r.differ = newDiffer(s)
	} else if s.Sort {
		r.sorter = newSorter()
	}
	return nil
}

// checkColumns refuses a column that the options name and no input has.
func (r *Reader) checkColumns() error {
	everyInput := func(lack func(*input) error) (err error) {
		for _, in := range r.inputs {
			if lack(in) != nil && err == nil {
				err = in.fail(lack(in))
			} else if lack(in) == nil && !in.blank {
				return nil
			}
		}
		return err
	}
	err := cmp.Or(everyInput(func(in *input) error { return in.lacksField }),
		everyInput(func(in *input) error { return in.lacksCondition }))
	if err != nil && r.settings.SoleInput {
		return err
	}
	for _, in := range r.inputs {
		if in.lacksCondition != nil && !in.blank {
			in.warnf("read whole: %v", in.lacksCondition)
		}
	}
	return nil
}

const timeFlags = "--every, --window, --from, --until and --weights recent"

func (r *Reader) noTimes() error {
	in, advice := r.inputs[0], "if a column holds them, name it, as in --columns from,to,ts"
	if in.columnless != "" {
		advice = "it was read as " + in.columnless + ", so export the edges with their times, or leave out those flags"
	} else if in.events {
		advice = "if a field holds them, name it with --fields ts=NAME"
	}
	return in.fail(errors.New("found no times, which " + timeFlags + " need; " + advice))
}

// Snapshots reports whether the input is a series of snapshots, each ended by Batch.EndOfSnapshot.
func (r *Reader) Snapshots() bool { return r.differ != nil }

// Dated reports whether any input may hold times. JSON events count, since any one of them may have a time.
func (r *Reader) Dated() bool { return r.dated }

// TimeSpan returns the earliest and the latest record time, in microseconds since 1970 UTC. They are known only with
// Options.Sort, from the first batch that holds a dated record on.
func (r *Reader) TimeSpan() (first, last int64, known bool) {
	if s := r.sorter; s != nil && s.draining && s.first <= s.last {
		return s.first, s.last, true
	}
	return 0, 0, false
}

// Next returns the next batch, or an empty one and io.EOF after the last. Any other error is final too. Unless the
// input is being sorted or compared, the records before an unusable line are all returned before its error.
func (r *Reader) Next() (Batch, error) {
	r.batch.reset()
	for r.err == nil && r.batch.empty() {
		switch {
		case r.differ != nil:
			r.err = r.differ.fill(&r.batch, r.read)
		case r.sorter != nil:
			r.err = r.sorter.fill(r.ctx, &r.batch, r.read)
		default:
			_, r.err = r.read(&r.batch)
		}
		if err := r.ctx.Err(); err != nil {
			r.batch.reset()
			r.err = err
		}
	}
	if r.batch.empty() {
		r.release()
		return Batch{}, r.err
	}
	return r.batch, nil
}

// readFunc fills an empty batch from one input, and reports whether that input has now ended. After the last it
// returns io.EOF.
type readFunc func(b *Batch) (ended bool, err error)

func (r *Reader) read(b *Batch) (ended bool, err error) {
	if r.current == len(r.inputs) {
		return false, cmp.Or(r.checkSkipped(), r.checkYield(), io.EOF)
	}
	if err := r.ctx.Err(); err != nil {
		return false, err
	}
	in := r.inputs[r.current]
	if in.lines == nil {
		if err := in.open(r.ctx); err != nil {
			return false, err
		}
	}
	if ended, err = in.fill(b); err != nil {
		return false, err
	}
	r.hasEdge = r.hasEdge || hasEdge(b.Changes)
	if !ended {
		r.settings.Progress(r.finished+in.file.Done(), r.total)
		return false, nil
	}
	r.finished += max(in.file.Size, in.file.Done())
	r.settings.Progress(r.finished, r.total)
	in.report()
	in.close()
	r.current++
	return true, nil
}

// checkYield refuses, at the end, inputs that gave the job nothing it can use.
func (r *Reader) checkYield() error {
	if r.settings.SoleInput && !r.hasEdge {
		in := r.inputs[0]
		if len(r.inputs) > 1 {
			return fmt.Errorf("no edges were read from %s; in %w", plural(len(r.inputs), "file"), in.fail(in.noEdges()))
		}
		return in.fail(fmt.Errorf("no edges were read: %w", in.noEdges()))
	}
	dated := slices.ContainsFunc(r.inputs, func(in *input) bool { return in.datedRecords > 0 })
	if r.settings.NeedTime && !dated && slices.ContainsFunc(r.inputs, func(in *input) bool { return in.records > 0 }) {
		return r.noTimes()
	}
	return nil
}

func (in *input) noEdges() error {
	return errors.New(cmp.Or(in.whyEmpty, "no record links two different people"))
}

// Close stops the reading and removes any temporary files. It may be called at any point, and more than once.
func (r *Reader) Close() error {
	r.release()
	r.err = os.ErrClosed
	return nil
}

func (r *Reader) release() {
	for _, in := range r.inputs {
		in.close()
	}
	if r.sorter != nil {
		r.sorter.items.Close()
	}
	if r.differ != nil {
		*r.differ = differ{}
	}
	r.sources.Close()
}
