package telemetry

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"

	"github.com/VictoriaMetrics/metrics"
)

var byName = func() map[string]Metric {
	index := make(map[string]Metric, len(catalogue))
	for _, metric := range catalogue {
		index[metric.Name] = metric
	}
	return index
}()

// The text format has only these three escapes; Go's others would make the whole page unreadable.
var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// series returns the full name of a catalogued metric's series. Any other name is a fault in this package.
func series(name, label string) string {
	metric, known := byName[name]
	if !known {
		panic("telemetry: " + name + " is not in the catalogue")
	}
	if metric.Label == "" {
		return prefix + name
	}
	return prefix + name + "{" + metric.Label + `="` + labelEscaper.Replace(strings.ToValidUTF8(label, "\uFFFD")) + `"}`
}

// ServeHTTP writes the metrics page. The library's HELP lines have no text, so the series are regrouped under ours.
func (m *Metrics) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	var raw, page bytes.Buffer
	m.mu.Lock()
	m.gauge("checkpoint_age_seconds", "").Set(max(0, m.now().Sub(m.checkpointed).Seconds()))
	m.set.WritePrometheus(&raw)
	m.mu.Unlock()

	families := make(map[string][]string, len(catalogue))
	for line := range strings.Lines(raw.String()) {
		name := family(line)
		families[name] = append(families[name], line)
	}
	for _, metric := range catalogue {
		fmt.Fprintf(&page, "# HELP %[1]s %[2]s\n# TYPE %[1]s %[3]s\n%[4]s",
			prefix+metric.Name, metric.Help, metric.Kind, strings.Join(families[metric.Name], ""))
	}
	metrics.WriteProcessMetrics(&page)
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	_, _ = page.WriteTo(w) // a scraper that hangs up needs no answer
}

// family returns the catalogue name that a line of samples belongs to.
func family(line string) string {
	name := strings.TrimPrefix(line[:max(0, strings.IndexAny(line, "{ "))], prefix)
	for _, suffix := range []string{"_bucket", "_sum", "_count"} {
		if base := strings.TrimSuffix(name, suffix); byName[base].Kind == Histogram {
			return base
		}
	}
	return name
}
