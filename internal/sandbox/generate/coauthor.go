package generate

import (
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/groundswell/groundswell/snapshot"
)

// Coauthor is a growing literature. Each paper adds an edge both ways between every two of its authors, dated
// 1 January of its year. Recent, prolific authors write more, and teams recur. Memory is about 12 bytes a paper.
type Coauthor struct {
	Seed uint64
	// Authors is the number of people who have written a paper by the end.
	Authors          int
	Papers           int
	FirstYear, Years int
	// Growth is the yearly rise in the number of papers: 0.1 is 10%.
	Growth float64
}

// DefaultCoauthor returns a small field over 27 years.
func DefaultCoauthor() Coauthor {
	return Coauthor{Seed: 1, Authors: 10_000, Papers: 11_000, FirstYear: 1985, Years: 27, Growth: 0.1}
}

const (
	largestTeam     = 8
	extraAuthorOdds = 0.35 // of one more author, from two up
	sameTeamOdds    = 0.6  // that a returning author brings an earlier coauthor
)

// Changes returns the stream, or says which option is out of range.
func (o Coauthor) Changes() (iter.Seq[snapshot.Change], error) {
	if err := errors.Join(
		within("authors", o.Authors, 2, math.MaxInt32),
		within("papers", o.Papers, (o.Authors-1)/largestTeam+1, math.MaxInt32),
		within("first year", o.FirstYear, 1, 9000),
		within("years", o.Years, 1, 500),
		within("growth", o.Growth, 0, 1),
	); err != nil {
		return nil, err
	}
	return o.run, nil
}

func (o Coauthor) run(yield func(snapshot.Change) bool) {
	random := rand.New(rand.NewPCG(o.Seed, 3))
	var bylines, team []int32 // bylines holds every paper's authors, in order
	var authors, paper int64
	for year := range o.Years {
		date := time.Date(o.FirstYear+year, time.January, 1, 0, 0, 0, 0, time.UTC).UnixMicro()
		for end := o.papersBy(year + 1); paper < end; paper++ {
			team = team[:0]
			for due := max(2, scale(paper+1, int64(o.Authors), int64(o.Papers))); authors < due; authors++ {
				team = append(team, int32(authors))
			}
			team = fillTeam(team, bylines, random)
			bylines = append(bylines, team...)
			for _, a := range team {
				for _, b := range team {
					if a != b && !yield(edgeChange(snapshot.Add, int64(a), int64(b), date)) {
						return
					}
				}
			}
		}
	}
}

// papersBy counts the papers of the first years.
func (o Coauthor) papersBy(years int) int64 {
	share := float64(years) / float64(o.Years)
	if rate := math.Log1p(o.Growth); rate > 0 {
		share = math.Expm1(rate*float64(years)) / math.Expm1(rate*float64(o.Years))
	}
	return int64(math.Round(share * float64(o.Papers)))
}

// fillTeam adds returning authors to a paper's newcomers, drawing from earlier bylines with a bias to recent ones.
func fillTeam(team, bylines []int32, random *rand.Rand) []int32 {
	size := 2
	for size < largestTeam && random.Float64() < extraAuthorOdds {
		size++
	}
	// Bylines, if there are any, hold two different authors, so a team of two can always be found.
	at := -1
	for tries := 0; len(bylines) > 0 && len(team) < size && (tries < 4*size || len(team) < 2); tries++ {
		if at < 0 || random.Float64() >= sameTeamOdds {
			u := random.Float64()
			at = len(bylines) - 1 - int(u*u*u*float64(len(bylines)))
		}
		if !slices.Contains(team, bylines[at]) {
			team = append(team, bylines[at])
		}
		at--
	}
	return team
}
