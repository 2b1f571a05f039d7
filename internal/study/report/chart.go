package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

const (
	// extent is the width and height of a chart's own coordinates. The browser stretches them to fit.
	extent = 1000
	// maxBuckets is how many groups of points a long line is reduced to, and maxReadouts how many points can be
	// hovered.
	maxBuckets  = 400
	maxReadouts = 150
	// maxDots is the most points that are marked on a line.
	maxDots = 32
	// grey is the style of a line that is there for reference.
	grey = 7
)

// axis is the horizontal axis: the x of each point, in rising order, and what to call it.
type axis struct {
	xs []float64
	// tick names a point under the axis, and caption does so in full.
	tick, caption func(i int) string
	// ticks lists the points to name.
	ticks []int
}

// series is one line. It may have fewer values than the axis has points, and a NaN is a gap.
type series struct {
	name      string
	style     int // picks the colour
	dashed    bool
	values    []float64
	low, high []float64 // a band around the line, if set
}

// chart is ready for the template. Places are percentages of the plot.
type chart struct {
	Title, About   string
	Wide           bool
	Lines          []line
	XTicks, YTicks []tick
	Readouts       []readout
}

type line struct {
	Name, Class      string
	Path, Band, Dots string
}

type tick struct {
	At    float64
	Label string
}

// readout is what shows when the pointer is between Left and Left + Width.
type readout struct {
	Left, Width, Mark float64
	Flip              bool
	Caption           string
	Values            []reading
}

type reading struct{ Name, Class, Text string }

// scale says how values are written and how high the chart must reach.
type scale struct {
	format  func(float64) string
	isShare bool
	isWhole bool
}

var (
	peopleScale = scale{format: people}
	countScale  = scale{format: count, isWhole: true}
	shareScale  = scale{format: percent, isShare: true}
)

func twoPlaces(x float64) float64 { return math.Round(100*x) / 100 }

// place returns where a point lies, from 0 to 1.
func (a axis) place(i int) float64 {
	if span := a.xs[len(a.xs)-1] - a.xs[0]; span > 0 {
		return (a.xs[i] - a.xs[0]) / span
	}
	return 0.5
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is not below x.
func roundStep(x float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= x*(1-1e-9) {
			return multiple * power
		}
	}
	return 10 * power
}

// numberAxis is an axis of whole numbers, such as k.
func numberAxis(unit string, xs []float64) axis {
	a := axis{
		xs: xs, tick: func(i int) string { return count(xs[i]) },
		caption: func(i int) string { return unit + " " + count(xs[i]) },
	}
	step := roundStep(max(1, (xs[len(xs)-1]-xs[0])/6))
	for i, x := range xs {
		if len(xs) <= 6 || math.Mod(x, step) == 0 {
			a.ticks = append(a.ticks, i)
		}
	}
	return a
}

// newChart draws the series from zero up. The axis must have a point.
func newChart(title, about string, a axis, s scale, all ...series) chart {
	c, top := chart{Title: title, About: about}, 0.0
	for _, each := range all {
		for _, value := range slices.Concat(each.values, each.high) {
			if value > top {
				top = value
			}
		}
	}
	if top == 0 {
		top = 1
	}
	step := roundStep(top / 5)
	if s.isWhole {
		step = max(step, 1)
	}
	steps := math.Ceil(top/step - 1e-9)
	for i := 0.0; i <= steps; i++ {
		label := humanize.Commaf(math.Round(i*step*1e9) / 1e9)
		if s.isShare {
			label = humanize.Ftoa(100*i*step) + "%"
		}
		c.YTicks = append(c.YTicks, tick{twoPlaces(100 * i / steps), label})
	}
	for _, i := range a.ticks {
		c.XTicks = append(c.XTicks, tick{twoPlaces(100 * a.place(i)), a.tick(i)})
	}
	for _, each := range all {
		c.Lines = append(c.Lines, each.draw(a, steps*step))
	}
	c.Readouts = readouts(a, s, all)
	return c
}

func (s series) class() string {
	const colours = 8
	if s.dashed || s.style >= colours {
		return fmt.Sprintf("s%d dashed", s.style%colours)
	}
	return fmt.Sprintf("s%d", s.style)
}

func (s series) draw(a axis, top float64) line {
	points := func(values []float64) (points []string) {
		for _, i := range downsample(values) {
			points = append(points, fmt.Sprintf("%.1f %.1f", extent*a.place(i), extent*(1-values[i]/top)))
		}
		return points
	}
	l, along := line{Name: s.name, Class: s.class()}, points(s.values)
	if len(along) == 0 {
		return l
	}
	l.Path = "M" + strings.Join(along, "L")
	if len(along) <= maxDots {
		l.Dots = "M" + strings.Join(along, "h0M") + "h0"
	}
	if s.low != nil {
		back := points(s.low)
		slices.Reverse(back)
		l.Band = "M" + strings.Join(append(points(s.high), back...), "L") + "Z"
	}
	return l
}

// downsample returns the indexes to draw: both ends, and the least and greatest of each bucket of points, so that no
// spike is lost.
func downsample(values []float64) (kept []int) {
	bucket := (len(values) + maxBuckets - 1) / maxBuckets
	for first := 0; first < len(values); first += bucket {
		part := values[first:min(first+bucket, len(values))]
		kept = append(kept, 0, len(values)-1)
		if known := slices.DeleteFunc(slices.Clone(part), math.IsNaN); len(known) > 0 {
			kept = append(kept, first+slices.Index(part, slices.Min(known)), first+slices.Index(part, slices.Max(known)))
		}
	}
	slices.Sort(kept)
	return slices.DeleteFunc(slices.Compact(kept), func(i int) bool { return math.IsNaN(values[i]) })
}

func readouts(a axis, s scale, all []series) []readout {
	out := make([]readout, min(len(a.xs), maxReadouts))
	pointOf := func(slot int) int { return slot * (len(a.xs) - 1) / max(len(out)-1, 1) }
	for slot := range out {
		i, left, right := pointOf(slot), 0.0, 1.0
		if slot > 0 {
			left = (a.place(pointOf(slot-1)) + a.place(i)) / 2
		}
		if slot < len(out)-1 {
			right = (a.place(pointOf(slot+1)) + a.place(i)) / 2
		}
		r := readout{
			Left: twoPlaces(100 * left), Width: twoPlaces(100 * (right - left)), Flip: a.place(i) > 0.5,
			Mark: twoPlaces(100 * (a.place(i) - left) / (right - left)), Caption: a.caption(i),
		}
		for _, each := range all {
			if i >= len(each.values) || math.IsNaN(each.values[i]) {
				continue
			}
			text := s.format(each.values[i])
			if each.low != nil {
				text += fmt.Sprintf(" (%s to %s)", s.format(each.low[i]), s.format(each.high[i]))
			}
			r.Values = append(r.Values, reading{each.name, each.class(), text})
		}
		out[slot] = r
	}
	return out
}
