package servicetest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// PerHour is the pace of Interactions.
const PerHour = 200

// Hourly holds the flags under which an hour of Interactions is one horizon.
var Hourly = []string{"--weights=recent", "--horizon=1h"}

// Interactions returns some hours of responses among 100 people, no two at the same time.
func Interactions(t testing.TB, hours int) []snapshot.Change {
	t.Helper()
	o := generate.DefaultInteractions()
	o.Nodes, o.Stars, o.StarLife, o.Novelty, o.Limit = 100, 4, 3*PerHour, 0.3, int64(hours*PerHour)
	o.Start, o.Step = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), time.Hour/PerHour
	stream, err := o.Changes()
	Must(t, err)
	return slices.Collect(stream)
}

// UseOnePartition makes the topic, so that every epoch ends on a prefix of what was sent. Call it before any other use.
func (r *Rig) UseOnePartition() {
	r.T.Helper()
	producer, err := kafka.NewProducer(r.T.Context(), kafka.ProducerOptions{
		Connection: kafka.Connection{Brokers: []string{r.Kafka.Addr}}, Topic: Topic, Partitions: 1, Patience: Patience,
	})
	Must(r.T, err)
	Must(r.T, producer.Close(r.T.Context()))
}

// SendHours sends a range of hours of the interactions, waits for a result after each, and returns the last.
func (r *Rig) SendHours(interactions []snapshot.Change, from, to int) (last *result.Result) {
	r.T.Helper()
	for hour := range slices.Chunk(interactions[from*PerHour:to*PerHour], PerHour) {
		r.Send(hour)
		last = r.AwaitAll()
	}
	return last
}

// AwaitAll waits until all that was sent is published. Unlike Settle, it allows for edges that have faded.
func (r *Rig) AwaitAll() *result.Result {
	r.T.Helper()
	return r.Reader.AwaitRecords(len(r.Sent) + r.Bad)
}

// Dismiss sends a dismissal of a link, dated as the last change sent, and returns the result that has taken it.
func (r *Rig) Dismiss(link result.Link) *result.Result {
	r.T.Helper()
	at := r.Sent[len(r.Sent)-1].Time
	r.Send([]snapshot.Change{{Op: snapshot.Dismiss, From: link.From, To: link.To, Time: at, HasTime: true}})
	return r.AwaitAll()
}

// Suggestions asks a service's page for a person's suggestions, until it answers from that epoch or a later one.
func Suggestions(t testing.TB, page string, epoch uint64, name, parameters string) (answer engine.Suggestions) {
	t.Helper()
	Await(t, func() error {
		status, body, err := Get(page + "/v1/nodes/" + url.PathEscape(name) + "/suggestions?" + parameters)
		if err != nil {
			return err
		}
		if status != http.StatusOK && status != http.StatusServiceUnavailable {
			t.Fatalf("status %d: %s", status, body)
		}
		answer = engine.Suggestions{}
		Must(t, json.Unmarshal([]byte(body), &answer))
		if answer.Epoch < epoch {
			return fmt.Errorf("want epoch %d, not %s", epoch, body)
		}
		return nil
	})
	return answer
}

// Advice is what a service says of some people and of its past answers, as JSON with no epoch in it.
func Advice(t testing.TB, page string, epoch uint64) string {
	t.Helper()
	var said struct {
		Suggestions [][]result.Suggestion
		Observed    *result.Observed
		Metrics     []float64
	}
	for _, name := range []string{"u0", "u3", "u20", "u70", "a newcomer"} {
		for _, parameters := range []string{"k=5", "seeds_only=true"} {
			said.Suggestions = append(said.Suggestions, Suggestions(t, page, epoch, name, parameters).Suggestions)
		}
	}
	AwaitMetric(t, page, "groundswell_epoch", float64(epoch)) // The metrics follow the publication.
	var last result.Result
	_, body, err := Get(page + "/v1/result")
	Must(t, err)
	Must(t, json.Unmarshal([]byte(body), &last))
	said.Observed = last.Observed
	if len(said.Suggestions[0]) != 5 || said.Observed == nil || said.Observed.Responders == 0 {
		t.Fatalf("there is too little to compare: %+v", said)
	}
	for _, name := range []string{"responders", "baseline", "links_recommended", "links_made", "until_timestamp_seconds"} {
		value, err := Metric(page, "groundswell_observed_"+name)
		Must(t, err)
		said.Metrics = append(said.Metrics, value)
	}
	text, err := json.Marshal(said)
	Must(t, err)
	return string(text)
}

// Offers reports whether a result holds a link, and whether the service suggests it to its target among the seeds or among all.
func Offers(t testing.TB, page string, r *result.Result, link result.Link) (inResult, suggested bool) {
	t.Helper()
	for _, parameters := range []string{"k=100", "seeds_only=true"} {
		suggested = suggested || slices.ContainsFunc(Suggestions(t, page, r.Epoch, link.To, parameters).Suggestions,
			func(s result.Suggestion) bool { return s.Node == link.From })
	}
	return slices.ContainsFunc(r.Links, func(l result.Link) bool { return l.From == link.From && l.To == link.To }), suggested
}

// CheckObserved holds the responders and links of observed figures to a plain count over what was sent.
func (r *Rig) CheckObserved(got *result.Observed) {
	r.T.Helper()
	results := r.Reader.Results()
	at := slices.IndexFunc(results, func(past result.Result) bool { return past.Time.Equal(got.From) })
	if at < 0 {
		r.T.Fatalf("no result has the time of %+v", got)
	}
	past := results[at]
	isSeed := func(name string) bool {
		return slices.ContainsFunc(past.Seeds, func(seed result.Seed) bool { return seed.Node == name })
	}
	responders, made := map[string]bool{}, map[result.Link]bool{}
	for _, c := range r.Sent {
		// A change dated at the very time of the result was taken before it.
		if c.Op != snapshot.Add || c.Time <= got.From.UnixMicro() || c.Time >= got.Until.UnixMicro() {
			continue
		}
		if isSeed(c.From) && !isSeed(c.To) {
			responders[c.To] = true
		}
		for _, link := range past.Links {
			if link.From == c.From && link.To == c.To {
				made[link] = true
			}
		}
	}
	if got.Responders != len(responders) || got.LinksMade != len(made) || got.LinksRecommended != len(past.Links) {
		r.T.Errorf("got %+v, want %d responders and %d of %d links", got, len(responders), len(made), len(past.Links))
	}
}
