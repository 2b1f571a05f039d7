// Package probe decides which nodes of a changing graph to refresh when there is no budget for all.
//
// In feed mode every change arrives and waits in the graph, and [Choose] picks whose changes go first.
// In hidden mode the truth must be asked for: a [Prober] picks whom to ask about, and takes each [Answer].
// A [Strategy] says how either spends its budget. Every choice is a function of the names, the epoch and the random
// seed, never of node ids. Store a Prober with [Prober.Freeze] and [Frozen.Save], and open it again with [Load].
//
// # For the engine and for simulations
//
// Most programs need none of these. [Corrections] is the step of [Prober.Accept] that turns an answer into changes.
// [Mirror], [Ask] and [EdgeJaccard] let a replay play the source from a true graph, and score what was observed.
//
// # Method
//
// The strategies are those of Zhuang, Sun, Tang, Zhang and Sun, "Influence Maximization in Dynamic Social
// Networks" (ICDM 2013). That paper draws edges the other way, so its in-degree is the out-degree here.
package probe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/internal/base/mix"
)

// Strategy is a rule for spending the budget. The zero value is MaxG.
type Strategy uint8

const (
	// MaxG takes the nodes that could most change the set of the k highest degrees.
	MaxG Strategy = iota
	// Rand takes nodes uniformly at random.
	Rand
	// Enum takes every node in turn. In feed mode that is the order of arrival.
	Enum
	// Deg takes nodes at random, in proportion to their degree.
	Deg
	// DegRR takes nodes in turn, each at a frequency in proportion to its degree.
	DegRR
)

var strategyNames = []string{"maxg", "rand", "enum", "deg", "degrr"}

// Strategies lists every strategy, the default first.
func Strategies() []Strategy {
	all := make([]Strategy, len(strategyNames))
	for i := range all {
		all[i] = Strategy(i)
	}
	return all
}

// ParseStrategy reads a name that [Strategy.String] gives.
func ParseStrategy(name string) (Strategy, error) {
	if i := slices.Index(strategyNames, name); i >= 0 {
		return Strategy(i), nil
	}
	return 0, fmt.Errorf("%q is not a probing strategy: use one of %s", name, strings.Join(strategyNames, ", "))
}

// String returns the strategy's name, such as "maxg".
func (s Strategy) String() string {
	if int(s) < len(strategyNames) {
		return strategyNames[s]
	}
	return fmt.Sprintf("strategy(%d)", uint8(s))
}

// seededHash hashes a name's key with the random seed and a counter.
func seededHash(key, seed, counter uint64) uint64 {
	return mix.Word(key ^ mix.Word(mix.Word(seed)+(counter+1)*mix.Golden))
}

// uniform maps a hash into the open interval from 0 to 1.
func uniform(hash uint64) float64 { return (float64(hash>>12) + 0.5) / (1 << 52) }
