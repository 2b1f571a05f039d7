package files

import (
	"io"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

// aminerParser reads ArnetMiner's tagged form: "#*" starts a paper, "#@" lists its authors, and "#t" or "#year"
// dates it. Other tags, and the lines on to which an abstract runs, say nothing about co-authors.
type aminerParser struct {
	lines  *text.Lines
	papers *coauthors

	paper    taggedPaper // the one being collected
	lastLine int
	untagged int
}

type taggedPaper struct {
	authors, year                string
	start, authorsLine, yearLine int // 0 until seen
}

func looksLikeAminer(sample string) bool {
	sample = "\n" + sample
	has := func(tag string) bool { return strings.Contains(sample, "\n"+tag) }
	// An edge list may have a line of stars among its comments.
	return has("#*") && has("#@") && (has("#t") || has("#year") || firstContent(sample) == "")
}

func newAminerParser(in *input) (parser, error) {
	if in.settings.NeedP {
		return nil, errPapersLackP
	}
	in.dated = true
	return &aminerParser{lines: in.lines, papers: newCoauthors(in)}, nil
}

func (p *aminerParser) line() int { return p.lastLine }

func (p *aminerParser) next(b *Batch) error {
	for {
		line, ok := p.lines.Next()
		if !ok {
			if p.paper.start == 0 || p.lines.Err() != nil {
				return io.EOF
			}
			return p.flush(b, taggedPaper{})
		}
		line = text.Trim(strings.TrimPrefix(line, "\ufeff"))
		number := p.lines.Number
		tag, value := line[:min(2, len(line))], line[min(2, len(line)):]
		if strings.HasPrefix(line, "#year") {
			tag, value = "#t", line[len("#year"):]
		}
		switch {
		case tag == "#*" && p.paper.start != 0:
			return p.flush(b, taggedPaper{start: number})
		case tag == "#@" && p.paper.authorsLine != 0: // a paper without a title
			return p.flush(b, taggedPaper{start: number, authors: value, authorsLine: number})
		case tag == "#*":
			p.paper.start = number
		case tag == "#@":
			p.paper.authors, p.paper.authorsLine = value, number
			if p.paper.start == 0 {
				p.paper.start = number
			}
		case tag == "#t" && p.paper.yearLine == 0 && p.paper.start != 0:
			p.paper.year, p.paper.yearLine = text.Trim(value), number
		case line != "" && line[0] != '#':
			p.untagged++
		}
	}
}

// flush appends the paper collected so far and starts the next.
func (p *aminerParser) flush(b *Batch, next taggedPaper) error {
	paper := p.paper
	p.paper, p.lastLine = next, max(paper.start, paper.yearLine)
	return p.papers.linkInYear(b, named(byComma.split(text.Tidy(paper.authors))), paper.year, paper.authorsLine)
}

func (p *aminerParser) summary(records int) summary {
	a := summary{format: "ArnetMiner papers"}
	p.papers.describe(&a, records)
	a.ignore(p.untagged, "line", " without a tag")
	return a
}
