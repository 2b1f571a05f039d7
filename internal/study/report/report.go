// Package report renders replays, comparisons and backtests as self-contained HTML pages. They hold no script and make no
// request: charts are SVG drawn here, and their size does not grow with the number of points.
package report

import (
	"bufio"
	"embed"
	"html/template"
	"io"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/groundswell/groundswell/internal/study/caption"
	"github.com/groundswell/groundswell/sink"
	"github.com/groundswell/groundswell/sink/result"
)

//go:embed *.html style.css
var pageFiles embed.FS

// Heading says what a page is about.
type Heading struct {
	// Input names the files, and Settings are the flags that shaped the run.
	Input    string
	Settings []string
	// Warning, if set, stands above everything else.
	Warning string
}

// page is what every template is given.
type page[Body any] struct {
	Heading
	Title string
	Model result.Model
	Tiles []tile
	Body  Body
}

// tile is a headline figure.
type tile struct{ Label, Value, Detail string }

func render[Body any](out io.Writer, file string, p page[Body]) error {
	functions := template.FuncMap{
		"printable": sink.Printable, "people": people, "chance": chance,
		"model": caption.Model, "caveat": func() string { return caption.Caveat },
	}
	t, err := template.New(file).Funcs(functions).ParseFS(pageFiles, file, "parts.html", "style.css")
	if err != nil {
		return err
	}
	buffer := bufio.NewWriter(out)
	if err := t.Execute(buffer, p); err != nil {
		return err
	}
	return buffer.Flush()
}

func count(x float64) string { return humanize.Comma(int64(math.Round(x))) }

func people(x float64) string {
	switch {
	case x >= 1000:
		return count(x)
	case x >= 10:
		return strconv.FormatFloat(x, 'f', 1, 64)
	}
	return strconv.FormatFloat(x, 'f', 2, 64)
}

// chance keeps two digits of a small one.
func chance(p float64) string {
	if p < 0.0001 {
		return "under 0.01%"
	}
	return strconv.FormatFloat(100*min(p, 0.99), 'g', 2, 64) + "%"
}

// percent rounds down, so as never to claim more than a guarantee showed.
func percent(share float64) string {
	return strconv.FormatFloat(math.Floor(share*1000+1e-9)/10, 'f', 1, 64) + "%"
}
