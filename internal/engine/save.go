package engine

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/groundswell/groundswell/internal/engine/chance"
	"github.com/groundswell/groundswell/internal/engine/observed"

	"github.com/cespare/xxhash/v2"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// The saved form is the header as one line of JSON, then the graph, then the prober if there is one.
// The index, the forest and the share lists are built again from those. Version 1 lacks the chances and the
// observed figures, which then start afresh.
const (
	saveVersion    = 2
	maxHeaderBytes = 256 << 20
)

// ErrUnfit marks saved state that is sound, but that this release or these settings cannot take over.
var ErrUnfit = snapshot.ErrUnfit

type header struct {
	Version  int    `json:"version"`
	Graph    string `json:"graph"`
	Window   string `json:"window"`
	Question uint64 `json:"question"` // a hash of the settings that shape an answer
	Epoch    uint64 `json:"epoch"`
	Events   uint64 `json:"events"`
	Rejected uint64 `json:"rejected"`
	Probes   uint64 `json:"probes"`
	Dirty    bool   `json:"dirty"`
	// Memos are by campaign name, with the main question under "".
	Memos     map[string]incremental.Memo `json:"memos"`
	PastSeeds []pastSeeds                 `json:"past_seeds"`
	Last      *result.Result              `json:"last"`
	HasProber bool                        `json:"has_prober"`
	Chances   *chance.State               `json:"chances"`
	Observed  *observed.State             `json:"observed"`
}

// Frozen is a copy of an engine's state, which can be saved while the engine moves on.
type Frozen struct {
	header header
	graph  *snapshot.Frozen
	prober *probe.Frozen
}

// Freeze copies the state, except for the graph's edges, which it shares.
func (e *Engine) Freeze() *Frozen {
	f := &Frozen{graph: e.graph.Freeze(), header: header{
		Version: saveVersion, Graph: e.settings.Name, Window: e.settings.Graph.Window.String(), Question: e.questionHash(),
		Epoch: e.epoch, Events: e.events, Rejected: e.rejected, Probes: e.probes, Dirty: e.dirty,
		Memos: e.memos(), PastSeeds: slices.Clone(e.pastSeeds), Last: e.last, HasProber: e.prober != nil,
		Chances: e.chances.State(), Observed: e.tracker.Freeze(),
	}}
	if e.prober != nil {
		f.prober = e.prober.Freeze()
	}
	return f
}

// Release ends the sharing of edges, after the last Save.
func (f *Frozen) Release() { f.graph.Release() }

// Save writes the state for Restore to read.
func (f *Frozen) Save(w io.Writer) error {
	if err := json.NewEncoder(w).Encode(&f.header); err != nil {
		return err
	}
	if err := f.graph.Save(w); err != nil || f.prober == nil {
		return err
	}
	return f.prober.Save(w)
}

// Restore reads what Save wrote, and no further. The settings may differ, except where the saved graph lacks what
// they need: another name, a longer window, or given weights that it never had. Those give ErrUnfit.
func Restore(r *bufio.Reader, settings Settings) (*Engine, error) {
	h, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	if err := h.fits(&settings); err != nil {
		return nil, err
	}
	g, err := snapshot.Load(r, settings.Graph)
	if err != nil {
		return nil, err
	}
	e, err := NewOver(g, settings)
	if err != nil {
		return nil, err
	}
	if h.HasProber {
		prober, err := probe.Load(r, g, e.proberOptions())
		if err != nil {
			return nil, err
		}
		if settings.Hidden {
			e.useProber(prober)
		}
	}
	e.epoch, e.events, e.rejected, e.probes, e.pastSeeds = h.Epoch, h.Events, h.Rejected, h.Probes, h.PastSeeds
	e.chances.Adopt(h.Chances)
	e.tracker = observed.New(e.settings.Horizon, h.Observed)
	e.dirty = h.Dirty || h.Last != nil && h.Question != e.questionHash()
	if h.Last != nil {
		e.adopt(h.Last, h.Memos)
		var chances sync.WaitGroup
		if e.usesChances() {
			chances.Go(e.readyChances)
		}
		e.forest.Rebuild(e.seedNodes())
		chances.Wait()
	}
	return e, nil
}

// RestoreGraph reads only as far as the graph in what Save wrote.
func RestoreGraph(r *bufio.Reader, options snapshot.Options) (*snapshot.Graph, error) {
	return InspectGraph(r, func(Saved) (snapshot.Options, error) { return options, nil })
}

func readHeader(r *bufio.Reader) (*header, error) {
	var line []byte
	for {
		part, err := r.ReadSlice('\n')
		line = append(line, part...)
		if err == nil {
			break
		}
		if !errors.Is(err, bufio.ErrBufferFull) || len(line) > maxHeaderBytes {
			return nil, fmt.Errorf("reading the saved state's header: %w", err)
		}
	}
	var version struct{ Version int }
	if err := json.Unmarshal(line, &version); err == nil && version.Version > saveVersion {
		return nil, fmt.Errorf("%w: it has format %d and this release reads up to %d", ErrUnfit, version.Version, saveVersion)
	}
	var h header
	if err := json.Unmarshal(line, &h); err != nil {
		return nil, fmt.Errorf("the saved state's header is damaged: %w", err)
	}
	return &h, nil
}

func (h *header) fits(s *Settings) error {
	if h.Graph != s.Name {
		return fmt.Errorf("%w: it is of graph %q, not %q", ErrUnfit, h.Graph, s.Name)
	}
	saved, err := snapshot.ParseSpan(h.Window)
	if err != nil {
		return fmt.Errorf("the saved state's header is damaged: %w", err)
	}
	if now := s.Graph.Window; !saved.IsZero() && (now.IsZero() || now.Shift(0, 1) > saved.Shift(0, 1)) {
		return fmt.Errorf("%w: it was made with --window %s, so it lacks the older edges that this window needs",
			ErrUnfit, saved)
	}
	return nil
}

// CatchUp makes a result that was published after the checkpoint the last one. Call it once the input up to that
// result has been taken again. It applies all that waits; the next epoch follows the result's, with its seeds held.
func (e *Engine) CatchUp(published *result.Result) {
	e.Flush()
	e.adopt(published, e.memos())
	e.epoch, e.probes = published.Epoch, max(e.probes, published.Input.Probes)
	e.dirty = e.digest() != published.Size.Digest || published.Drift.PendingNodes > 0 ||
		e.events != published.Input.Events || e.rejected != published.Input.Rejected
}

func (e *Engine) names() []string {
	names := []string{""}
	for _, campaign := range e.settings.Campaigns {
		names = append(names, campaign.Name)
	}
	return names
}

func (e *Engine) memos() map[string]incremental.Memo {
	memos := map[string]incremental.Memo{}
	for i, name := range e.names()[:len(e.answers)] {
		memos[name] = e.answers[i].Memo
	}
	return memos
}

// adopt makes a result's answers the held ones, matching campaigns by name.
func (e *Engine) adopt(last *result.Result, memos map[string]incremental.Memo) {
	published := map[string]result.Answer{"": last.Answer}
	for _, campaign := range last.Campaigns {
		published[campaign.Name] = campaign.Answer
	}
	e.last, e.answers = last, nil
	for _, name := range e.names() {
		answer := incremental.Answer{Memo: memos[name]}
		for _, seed := range published[name].Seeds {
			answer.Seeds = append(answer.Seeds, incremental.Seed{Name: seed.Node})
		}
		for _, link := range published[name].Links {
			answer.Links = append(answer.Links, incremental.Link{From: link.From, To: link.To})
		}
		e.answers = append(e.answers, answer)
	}
	e.solver.Resume(e.answers)
}

// questionHash changes when the settings would give another answer. A false alarm costs one epoch.
func (e *Engine) questionHash() uint64 {
	s, hash := &e.settings, xxhash.New()
	sharing := s.Shares
	sharing.Workers = 0
	fmt.Fprintln(hash, s.Graph, s.Question, cmp.Or(s.SeedMethod, DefaultSeedMethod), cmp.Or(s.LinkMethod, DefaultLinkMethod),
		s.Campaigns, sharing, s.Epsilon, s.Delta, s.Memory, s.RandSeed, s.linkValue(), s.Horizon)
	return hash.Sum64()
}
