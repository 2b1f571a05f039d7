package files

import (
	"errors"
	"io"
	"math"
	"strconv"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

// countNamesBytes is the file size up to which distinct names are counted. Above it, only the highest id is known.
const countNamesBytes = 4 << 20

// bodyCounts describes the rows below a first row that may be "n m", the numbers of nodes and edges.
type bodyCounts struct {
	edges   int
	highest int // MaxInt if a name is no number
	names   map[string]bool
}

func (t *table) countBody(sample string, below int) bodyCounts {
	c := bodyCounts{names: map[string]bool{}}
	r := rowReader{lines: text.Of(sample), separator: t.rows.separator}
	for {
		fields, err := r.next()
		if errors.Is(err, io.EOF) {
			return c
		} else if len(fields) < 2 || r.start <= below {
			continue
		}
		c.edges++
		for _, name := range fields[:2] {
			id, err := strconv.Atoi(name)
			if err != nil {
				id = math.MaxInt
			}
			c.highest = max(c.highest, id)
			if len(sample) < countNamesBytes {
				c.names[name] = true
			}
		}
	}
}

// isSizeLine reports whether the first row is "n m", the numbers of nodes and edges. It looks like an edge, so the
// rest of the file must bear it out: to within a tenth if m is too high to be a node, and closely if it is not.
func (t *table) isSizeLine(sample string, rows []row) bool {
	first := rows[0]
	if len(first.fields) != 2 || first.integers() != 2 || len(rows) < 2 {
		return false
	}
	n, _ := strconv.Atoi(first.fields[0])
	m, _ := strconv.Atoi(first.fields[1])
	if n < 2 || float64(len(rows)-1) > 2.2*float64(m)+2 {
		return false
	}
	if fractionOf(rows[1:], func(r row) bool { return len(r.fields) > 2 }) == 1 {
		return true
	}
	ahead := t.rows.lines.Peek(countNamesBytes)
	if len(ahead) >= countNamesBytes {
		if highest := t.countBody(sample, first.line).highest; highest-highest/10 > n {
			return false
		}
		ahead = t.rows.lines.Peek(longSampleBytes)
	}
	c := t.countBody(ahead, first.line)
	loose := m > c.highest || (len(c.names) > 0 && c.highest/2 > max(n, m) && !c.names[first.fields[0]])
	near := func(stated, found int) bool {
		slack := found / 200
		if loose && c.edges >= 3 {
			slack = max(found/10, min(c.edges/3, 2))
		}
		return stated-found <= slack && found-stated <= slack
	}
	fits := c.highest <= n || near(n, c.highest)
	switch {
	case len(ahead) >= longSampleBytes: // too long to count
		return fits && loose && (m >= c.edges || near(m, c.edges))
	case c.edges < 3 && c.names[first.fields[0]] && c.names[first.fields[1]]:
		return false
	}
	nodesAgree := near(n, len(c.names)) || near(n, c.highest) || near(n-1, c.highest) || (fits && c.edges >= 8)
	listedBothWays := loose && c.edges >= 8 && near(2*m, c.edges)
	return nodesAgree && (near(m, c.edges) || listedBothWays)
}
