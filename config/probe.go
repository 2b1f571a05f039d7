package config

import "time"

// ProbeClient says how a probe source is asked.
type ProbeClient struct {
	ProbeHeaders     []string      `key:"probe-header" arg:"HEADERS" secret:"true" help:"headers for each probe, such as 'Authorization: Bearer TOKEN'"`
	ProbeHeaderFile  string        `key:"probe-header-file" arg:"FILE" help:"a file of such headers, one a line"`
	ProbeRate        float64       `key:"probe-rate" default:"100" help:"the most requests a second to the probe source; 0 lifts the limit"`
	ProbeConcurrency int           `key:"probe-concurrency" default:"8" help:"the most requests to the probe source at once"`
	ProbeTimeout     time.Duration `key:"probe-timeout" default:"10s" help:"the longest wait for one request to the probe source"`
}
