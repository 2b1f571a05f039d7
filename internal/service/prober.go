package service

import (
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/probe/source"
)

// complainEvery is the least time between two warnings of one kind.
const complainEvery = time.Minute

var (
	errNoOneToProbe = errors.New("there is no one to ask about yet; --probe-roster or --start-from can give names")
	errProbesWait   = errors.New("the first probes are under way")
)

// prober carries the engine's questions to a probe source, and the answers back. A nil prober has no source.
type prober struct {
	client  *source.Client
	log     *slog.Logger
	metrics *telemetry.Metrics

	// hasNames says that there is anyone to ask about, and answered that answers wait to be drained.
	hasNames, answered bool
	complained         time.Time

	// silence is why the source has not answered yet, and nil once it has. It is read from any goroutine.
	silence atomic.Pointer[error]
	// current is the service's pointer to its open prober.
	current *atomic.Pointer[prober]
}

func openProber(s *Service, conn *natsio.Conn) (*prober, error) {
	if s.options.Probe == nil {
		return nil, nil
	}
	options := *s.current.Load().Probe
	if options.UsesNATS() {
		options.NATS = conn.JetStream().Conn()
	}
	client, err := source.New(options)
	if err != nil {
		return nil, err
	}
	p := &prober{client: client, log: s.log, metrics: s.metrics, current: &s.prober}
	p.silence.Store(&errNoOneToProbe)
	p.current.Store(p)
	return p, nil
}

// health returns nil once the source has answered. Later failures leave the service ready, with the graph that it has.
func (p *prober) health() error {
	if p == nil {
		return nil
	}
	cause := p.silence.Load()
	if cause == nil {
		return nil
	}
	if throttled := p.client.Stats().Throttled; throttled > 0 {
		return fmt.Errorf("the probe source has never answered, and has said %d times to slow down: %w", throttled, *cause)
	}
	return fmt.Errorf("the probe source has never answered: %w", *cause)
}

// ask submits the names that the engine wants probed next, as many as the source can take.
func (p *prober) ask(e *engine.Engine) {
	if p == nil {
		return
	}
	names := e.NextProbes(p.client.Room())
	p.hasNames = p.hasNames || len(names) > 0 || e.Graph().NodeCount() > 0
	if len(names) > 0 {
		p.silence.CompareAndSwap(&errNoOneToProbe, &errProbesWait)
	}
	p.client.Submit(names)
}

// due reports whether probing needs an epoch: answers have come, or the source is idle, since the engine offers a
// name again only after an epoch.
func (p *prober) due() bool {
	return p != nil && (p.answered || p.hasNames && p.client.Pending() == 0 && p.client.Room() > 0)
}

// ready delivers a value when the first answer since the last drain has come. The receiver sets answered.
func (p *prober) ready() <-chan struct{} {
	if p == nil || p.answered {
		return nil
	}
	return p.client.Ready()
}

func (p *prober) drain() []probe.Answer {
	if p == nil {
		return nil
	}
	select {
	case <-p.client.Ready():
	default:
	}
	answers, failed := p.client.Drain(), 0
	var cause error
	for i := range answers {
		a, err := &answers[i], answers[i].Err
		if err != nil {
			failed, cause = failed+1, err
		}
		if err == nil || len(a.Out)+len(a.In) > 0 {
			p.silence.Store(nil)
		} else if p.silence.Load() != nil {
			p.silence.Store(&err)
		}
	}
	p.answered = false
	p.metrics.ProbesFailed(failed)
	if failed > 0 && time.Since(p.complained) > complainEvery {
		p.complained = time.Now()
		p.log.Warn("probes are failing", "failed", failed, "of", len(answers), "cause", cause)
	}
	return answers
}

func (p *prober) close() {
	if p != nil {
		p.current.CompareAndSwap(p, nil)
		p.client.Close()
	}
}
