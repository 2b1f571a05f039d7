package config

import "time"

// ProbeClient says how a probe source is asked.
type ProbeClient struct {
	ProbeHeaders     []string      `key:"probe-header" arg:"HEADERS" secret:"true" help:"headers for each probe, such as 'Authorization: Bearer TOKEN'"`
	ProbeHeaderFile  string        `key:"probe-header-file" arg:"FILE" help:"a file of such headers, one a line"`
	ProbeRate        float64       `key:"probe-rate" default:"100" help:"the most requests a second to the probe source; 0 lifts the limit"`
	ProbeConcurrency int           `key:"probe-concurrency" default:"8" help:"the most requests to the probe source at once"`
	ProbeTimeout     time.Duration `key:"probe-timeout" default:"10s" help:"the longest wait for one request to the probe source"`
	ProbeMaxPages    int           `key:"probe-max-pages" default:"1000" help:"the most pages to read about one person; a longer list removes no edges"`

	// These describe an ordinary JSON API, whose URL in probe-source has {name} in it.
	ProbeListField string   `key:"probe-list-field" arg:"FIELD" help:"where the list of people lies in the API's response, such as data.users (default the whole response)"`
	ProbeNameField string   `key:"probe-name-field" arg:"FIELD" help:"where the name lies in each item of that list (default the whole item)"`
	ProbeDirection string   `key:"probe-direction" arg:"DIRECTION" help:"out if the API lists a person's followers; in if it lists whom they follow"`
	ProbePaging    string   `key:"probe-paging" arg:"KIND" help:"how the API gives the next page: link (the Link header), cursor, url or none"`
	ProbeNextField string   `key:"probe-next-field" arg:"FIELD" help:"where the next page's cursor or URL lies in the response"`
	ProbeNotFound  []string `key:"probe-not-found" arg:"RESPONSES" help:"the responses that mean no such user, such as 410 or '404 message=Not Found'"`
}
