package backtest

import (
	"slices"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/sink/result"
)

// Table is a backtest's outcome. Its JSON form is what the command prints. Every count is a sum over the steps.
type Table struct {
	Version int `json:"version"`
	// Model has the weights behind the links and the suggestions. Each row of seeds names its own.
	Model  result.Model `json:"model"`
	Every  string       `json:"every"`
	Window string       `json:"window,omitempty"`
	K      int          `json:"k"`
	Steps  []Step       `json:"steps"`
	// LastEvent shows how much of the last horizon the history fills.
	LastEvent time.Time `json:"last_event"`
	// MemoryLimited says that some step's seeds or links had fewer samples than their accuracy asks for.
	MemoryLimited bool `json:"memory_limited"`

	Rows        []SeedRow       `json:"rows"`
	Links       []LinkRow       `json:"links"`
	Suggestions []SuggestionRow `json:"suggestions"`

	// Verdict is on the seeds. The other two are nil if their rows are empty.
	LinkVerdict       *Verdict `json:"link_verdict,omitempty"`
	SuggestionVerdict *Verdict `json:"suggestion_verdict,omitempty"`
	Verdict           *Verdict `json:"verdict"`
}

// Step is one choice, made at From and scored up to Until.
type Step struct {
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
	// Active counts the people who responded to anyone, and Asked those whose suggestions were scored.
	Active int `json:"active"`
	Asked  int `json:"asked"`
}

// Series is what rows of every kind have.
type Series struct {
	Method   string `json:"method"`
	Baseline bool   `json:"baseline"`
	// ByStep holds each step's responders, links made or hits.
	ByStep []int `json:"by_step"`
}

func (s *Series) total() (sum int) {
	for _, score := range s.ByStep {
		sum += score
	}
	return sum
}

// SeedRow is one way to choose seeds.
type SeedRow struct {
	Series
	// Weights is set for a weight rule, with the half-life that recent took.
	Weights string `json:"weights,omitempty"`
	// Responders counts the people, seeds aside, to whom an edge from a seed was added, new or not.
	Responders int `json:"responders"`
	// Relative divides that by the better degree list's. It is nil if neither drew anyone.
	Relative *float64 `json:"relative"`
}

// LinkRow is one way to choose links.
type LinkRow struct {
	Series
	Recommended int `json:"recommended"`
	// Made counts the links that were new and were added.
	Made int `json:"made"`
	// Forgotten counts those that were not new: edges that the window or the weights had dropped.
	Forgotten int `json:"forgotten"`
	// Expected is the sum of the links' chances, for the method that states them.
	Expected *float64 `json:"expected,omitempty"`
	// Gain is the sum of what each link that was made adds to the model's spread on its own.
	Gain float64 `json:"gain"`
}

// SuggestionRow is one way to suggest whom to follow.
type SuggestionRow struct {
	Series
	// People counts those asked about, who each gained an edge, and Hits those whose list held its source.
	People int `json:"people"`
	Hits   int `json:"hits"`
	// HitAt10 is Hits over People, or nil if there were none.
	HitAt10 *float64 `json:"hit_at_10"`
}

func newTable(o Options, p *past) *Table {
	main := p.main.Graph().Options()
	t := &Table{
		Version: 1, Every: o.Every.String(), K: p.question.K, Links: []LinkRow{}, Suggestions: []SuggestionRow{},
		Model: result.Model{
			Name: main.Model.String(), Weights: main.Weights.String(), Horizon: o.Settings.Horizon.String(), LinkValue: Likely,
		},
	}
	if !main.Window.IsZero() {
		t.Window = main.Window.String()
	}
	series := func(method string) Series {
		return Series{Method: method, Baseline: slices.Contains([]string{TopDegree, RecentTopDegree, AdamicAdar, Popularity}, method)}
	}
	for _, r := range p.rules {
		t.Rows = append(t.Rows, SeedRow{Series: series(r.method), Weights: r.Graph().Options().Weights.String()})
	}
	for _, method := range []string{TopDegree, RecentTopDegree, Hindsight} {
		t.Rows = append(t.Rows, SeedRow{Series: series(method)})
	}
	if p.byGain != nil {
		for _, method := range []string{Likely, Gain, AdamicAdar, Popularity} {
			t.Links = append(t.Links, LinkRow{Series: series(method)})
		}
		t.Links[0].Expected = new(0.0)
	}
	if p.suggests {
		for _, method := range []string{Chance, AdamicAdar, Popularity} {
			t.Suggestions = append(t.Suggestions, SuggestionRow{Series: series(method)})
		}
	}
	return t
}

// scoreSeeds also adds hindsight's list to the picks. Greedy can miss, so that is another method's if one did better.
func (t *Table) scoreSeeds(picks *Picks, next *future) {
	picks.Seeds[Hindsight] = next.hindsight(t.K)
	most := next.drawnBy(picks.Seeds[Hindsight])
	for i := range t.Rows { // Hindsight's comes last.
		row := &t.Rows[i]
		drawn := next.drawnBy(picks.Seeds[row.Method])
		if drawn > most {
			most, picks.Seeds[Hindsight] = drawn, picks.Seeds[row.Method]
		}
		row.ByStep = append(row.ByStep, drawn)
		row.Responders += drawn
	}
}

func (t *Table) scoreLinks(picks *Picks, next *future, p *past) {
	for i := range t.Links {
		row, made := &t.Links[i], 0
		for _, link := range picks.Links[row.Method] {
			if next.existed(link) {
				row.Forgotten++
			} else if next.added[link] {
				made++
				row.Gain += p.gainOf(link)
			}
		}
		row.ByStep = append(row.ByStep, made)
		row.Recommended += len(picks.Links[row.Method])
		row.Made += made
		if row.Expected != nil {
			for _, link := range p.main.Last().Links {
				*row.Expected += link.Chance
			}
		}
	}
}

func (t *Table) scoreSuggestions(picks *Picks, gained map[string][]string) {
	for i := range t.Suggestions {
		row, hits := &t.Suggestions[i], 0
		lists := picks.Suggestions[row.Method]
		for person, list := range lists {
			if slices.ContainsFunc(list, func(name string) bool { return slices.Contains(gained[person], name) }) {
				hits++
			}
		}
		row.ByStep = append(row.ByStep, hits)
		row.People += len(lists)
		row.Hits += hits
		t.Steps[len(t.Steps)-1].Asked = len(lists)
	}
}

func ratio(part, whole int) *float64 {
	if whole == 0 {
		return nil
	}
	return new(engine.Round(float64(part) / float64(whole)))
}

// finish works out the ratios and the verdicts. overlap is how many steps' horizons hold one moment.
func (t *Table) finish(overlap float64) {
	betterList := 0
	for _, row := range t.Rows {
		if row.Baseline {
			betterList = max(betterList, row.Responders)
		}
	}
	var seeds, links, suggestions []Series
	for i := range t.Rows {
		row := &t.Rows[i]
		row.Relative = ratio(row.Responders, betterList)
		if row.Method != Hindsight {
			seeds = append(seeds, row.Series)
		}
	}
	for i := range t.Links {
		row := &t.Links[i]
		row.Gain, links = engine.Round(row.Gain), append(links, row.Series)
		if row.Expected != nil {
			*row.Expected = engine.Round(*row.Expected)
		}
	}
	for i := range t.Suggestions {
		row := &t.Suggestions[i]
		row.HitAt10, suggestions = ratio(row.Hits, row.People), append(suggestions, row.Series)
	}
	t.Verdict = seedContest.judge(seeds, overlap)
	t.LinkVerdict = linkContest.judge(links, overlap)
	t.SuggestionVerdict = suggestionContest.judge(suggestions, overlap)
}
