package config

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const envPrefix = "GROUNDSWELL_"

// Load fills in what the flags left unset, from the environment (as os.Environ gives it) and then from the YAML file,
// if its path is not empty. Call it once, after the flags are parsed.
//
// A GROUNDSWELL_ variable that is nearly a setting's is an error. Other unknown ones are only returned, since
// Kubernetes makes such variables for any service of that name.
func (c *Config) Load(path string, environ []string) (ignored []string, err error) {
	if ignored, err = c.loadEnvironment(environ); err != nil || path == "" {
		return ignored, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the config: %w", err)
	}
	return ignored, file{path}.load(c, text)
}

// Clone returns a copy that [Config.Load] can fill in without changing c. To read the file again later, keep a clone
// from before the first Load.
func (c *Config) Clone() *Config {
	clone := *c
	clone.isSet, clone.Campaigns = maps.Clone(c.isSet), slices.Clone(c.Campaigns)
	return &clone
}

func (c *Config) loadEnvironment(environ []string) (ignored []string, err error) {
	byFlag, byVariable, variables := maps.Clone(c.isSet), map[string]Setting{}, []string(nil)
	for _, s := range c.settings() {
		byVariable[s.Variable()], variables = s, append(variables, strings.TrimPrefix(s.Variable(), envPrefix))
	}
	for _, entry := range environ {
		name, text, _ := strings.Cut(entry, "=")
		short, ours := strings.CutPrefix(name, envPrefix)
		s, known := byVariable[name]
		switch {
		case !ours || byFlag[s.Key]:
		case known:
			if err := s.parse(text); err != nil {
				return nil, s.badValueError(name, text, err)
			}
			c.isSet[s.Key] = true
		default:
			if nearest, ok := Nearest(short, variables); ok {
				return nil, fmt.Errorf("unknown variable %s; did you mean %s?", name, envPrefix+nearest)
			}
			ignored = append(ignored, name)
		}
	}
	return ignored, nil
}

// Nearest returns the known word that a misspelt one most likely stands for, if any is close.
func Nearest(word string, known []string) (nearest string, ok bool) {
	least := min(3, (len(word)+1)/3) + 1
	for _, candidate := range known {
		if distance := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(candidate)); distance < least {
			nearest, least, ok = candidate, distance, true
		}
	}
	return nearest, ok
}
