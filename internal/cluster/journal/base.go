package journal

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/groundswell/groundswell/snapshot"
)

// Base heads a checkpoint in NATS, as one line of JSON. It tells a follower where the log goes on, and how to read it.
type Base struct {
	Version  int      `json:"version"`
	Position Position `json:"position"`
	Plan     Plan     `json:"plan"`
}

// Plan holds the settings that followers must share with the leader. A leader with another restarts the log.
type Plan struct {
	Rules Rules `json:"rules"`
	// Shards is zero if the leader holds the index, and the rest is then empty.
	Shards   int    `json:"shards"`
	RandSeed uint64 `json:"rand_seed,string"`
	// Audiences holds the sorted names that root each index. An empty list is everyone.
	Audiences [][]string `json:"audiences"`
}

// Equal reports whether two plans are the same.
func (p Plan) Equal(q Plan) bool {
	return p.Rules == q.Rules && p.Shards == q.Shards && p.RandSeed == q.RandSeed &&
		slices.EqualFunc(p.Audiences, q.Audiences, slices.Equal)
}

// Rules is [snapshot.Options] in a form that can be stored.
type Rules struct {
	Weights   string        `json:"weights"`
	Model     string        `json:"model"`
	Normalize bool          `json:"normalize"`
	Window    string        `json:"window"`
	Lateness  time.Duration `json:"lateness"`
	CoolDown  time.Duration `json:"cool_down"`
}

// RulesOf returns the stored form of a graph's options.
func RulesOf(o snapshot.Options) Rules {
	return Rules{o.Weights.String(), o.Model.String(), o.Normalize, o.Window.String(), o.Lateness, o.CoolDown}
}

// Options undoes RulesOf.
func (r Rules) Options() (snapshot.Options, error) {
	weights, badWeights := snapshot.ParseWeights(r.Weights)
	model, badModel := snapshot.ParseModel(r.Model)
	window, badWindow := snapshot.ParseSpan(r.Window)
	return snapshot.Options{
		Weights: weights, Model: model, Normalize: r.Normalize, Window: window, Lateness: r.Lateness, CoolDown: r.CoolDown,
	}, errors.Join(badWeights, badModel, badWindow)
}

// WriteBase writes the line that ReadBase reads.
func WriteBase(w io.Writer, at Position, plan Plan) error {
	return json.NewEncoder(w).Encode(Base{Version: version, Position: at, Plan: plan})
}

// ReadBase reads one line. A later release's gives ErrNewer.
func ReadBase(in *bufio.Reader) (base Base, err error) {
	line, err := in.ReadBytes('\n')
	if err == nil {
		err = json.Unmarshal(line, &base)
	}
	switch {
	case base.Version > version:
		return base, ErrNewer
	case err != nil:
		return base, fmt.Errorf("reading the checkpoint's place in the log: %w", err)
	case base.Position.Writer == 0:
		return base, errors.New("the checkpoint has no place in the log")
	}
	return base, nil
}
