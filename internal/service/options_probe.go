package service

import (
	"errors"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/probe/source"
)

func probeOptions(c *config.Config) (*source.Options, error) {
	o := &source.Options{
		Address: c.ProbeSource, Headers: slices.Clone(c.ProbeHeaders), Rate: c.ProbeRate,
		Concurrency: c.ProbeConcurrency, Timeout: c.ProbeTimeout, Interval: c.Epoch, MaxPages: c.ProbeMaxPages,
		API: source.API{
			ListField: c.ProbeListField, NameField: c.ProbeNameField, Direction: c.ProbeDirection,
			Paging: c.ProbePaging, NextField: c.ProbeNextField, NotFound: slices.Clone(c.ProbeNotFound),
		},
	}
	if c.ProbeMaxPages < 0 {
		return nil, setup.Usage(errors.New("--probe-max-pages must not be negative"))
	}
	headers, err := secret("probe-header", "", c.ProbeHeaderFile)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(headers) {
		if line = strings.TrimSpace(line); line != "" {
			o.Headers = append(o.Headers, line)
		}
	}
	return o, setup.Usage(o.Validate())
}
