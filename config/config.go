// Package config reads Groundswell's settings as the command does. Start from [Default], and [Config.Load] the
// environment and a YAML file:
//
//	c := config.Default()
//	ignored, err := c.Load("groundswell.yaml", os.Environ())
//
// To take flags too, call [Config.Bind] and parse them before Load. Each setting is a flag (--data-dir), a key in the
// file (data-dir, or data_dir) and an environment variable (GROUNDSWELL_DATA_DIR). A flag overrides a variable,
// which overrides the file. Unknown keys and bad values are errors that name their place.
//
// A field's tags give its key, its default, the placeholder for its value and its help text. [Settings] lists them.
package config

import "time"

// Config holds every setting. Start from [Default].
type Config struct {
	Input
	Model
	Question
	Methods
	Accuracy
	Probing
	Service
	Web
	Cluster
	// Campaigns come from the file alone.
	Campaigns []Campaign

	isSet map[string]bool
}

// Model says what the graph is and how influence spreads on it.
type Model struct {
	Weights   string        `key:"weights" default:"wc" arg:"RULE" help:"edge probabilities: wc, recent[:HALF-LIFE], a number such as 0.01, trivalency, given, clicks[:Q] or scaled[:LOW,HIGH[,TOP]]"`
	Diffusion string        `key:"model" default:"ic" arg:"NAME" help:"ic (independent cascade) or lt (linear threshold)"`
	Normalize bool          `key:"normalize" help:"scale each node's in-weights down to sum to at most 1"`
	Window    string        `key:"window" arg:"SPAN" help:"expire edges this long after they were last added, such as 24h or 3y"`
	Horizon   string        `key:"horizon" arg:"SPAN" help:"how far ahead the answers are for (default 1d in serve, else --every, else a twentieth of the history, rounded down)"`
	Lateness  time.Duration `key:"lateness" default:"1h" help:"order changes by time if they are at most this late"`
	CoolDown  time.Duration `key:"cool-down" default:"7d" help:"do not recommend a removed or dismissed link for this long"`
}

// Question asks for seeds and links.
type Question struct {
	K          int    `key:"k" default:"50" help:"the number of seeds"`
	Seeds      Names  `key:"seeds" help:"a fixed seed set, one name a line"`
	Include    Names  `key:"include" help:"people who must be seeds, one name a line"`
	Exclude    Names  `key:"exclude" help:"people who must not be seeds, one name a line"`
	Audience   Names  `key:"audience" help:"count only these people as reached, one name a line"`
	Links      int    `key:"links" default:"50" help:"the number of links"`
	PerSeed    int    `key:"per-seed" default:"5" help:"the most links from one seed; 0 lifts the cap"`
	PerTarget  int    `key:"per-target" default:"1" help:"the most links to one person; 0 lifts the cap"`
	Candidates string `key:"candidates" default:"all" arg:"WHICH" help:"the links allowed: all, two-hop, or a file of from, to and p"`
}

// Campaign is a named question. Its k, links, per-seed and per-target default to the main question's.
type Campaign struct {
	Name string `key:"name" help:"the campaign's name in results and metrics"`
	Question
}

// Methods picks the algorithms.
type Methods struct {
	SeedMethod  string `key:"method" default:"rr" arg:"NAME" help:"the seed method"`
	LinkMethod  string `key:"link-method" default:"ais" arg:"NAME" help:"the link method"`
	LinkValue   string `key:"link-value" default:"likely" arg:"NAME" help:"rank links by likely (chance times gain), gain, or paper (gain as the AIS paper prices it)"`
	Shares      int    `key:"shares" help:"the most friends on each person's share list; 0 turns the lists off"`
	ShareMethod string `key:"share-method" default:"lookahead" arg:"NAME" help:"the share-list method"`
	ShareLimits string `key:"share-limits" arg:"FILE" help:"a name and that person's own list length on each line"`
}

// Accuracy trades error against time and memory.
type Accuracy struct {
	Epsilon  float64 `key:"epsilon" default:"0.1" help:"the accuracy; halving it takes four times the samples"`
	Delta    float64 `key:"delta" default:"0.001" help:"the chance that an answer's bounds fail"`
	Memory   Bytes   `key:"memory" help:"the memory budget, such as 4GiB; without one, only the samples are bounded, to 1GiB"`
	RandSeed uint64  `key:"rand-seed" default:"1" help:"keys every random choice"`
	Workers  int     `key:"workers" help:"the cores to use; 0 uses all"`
}

// Probing says which nodes are refreshed, and how drift is measured.
type Probing struct {
	Strategy      string        `key:"probe" default:"maxg" arg:"NAME" help:"the probing strategy: maxg, rand, enum, deg or degrr"`
	Budget        int           `key:"budget" help:"the nodes refreshed in an epoch; 0 is unlimited (default 100000 in serve, else 0)"`
	ProbeSource   string        `key:"probe-source" default:"feed" arg:"SOURCE" secret:"url" help:"feed; hidden, in replay; or in serve an http(s) URL or nats:SUBJECT"`
	ProbeRoster   Names         `key:"probe-roster" help:"more people to probe, one name a line"`
	RegretHorizon time.Duration `key:"regret-horizon" default:"1h" help:"regret compares with the seeds of this long ago, in event time"`
}

// Default returns the default settings.
func Default() *Config {
	c := &Config{isSet: map[string]bool{}}
	for _, s := range c.settings() {
		if s.Default != "" {
			if err := s.parse(s.Default); err != nil {
				panic("config: the default of " + s.Key + ": " + err.Error())
			}
		}
	}
	return c
}

// IsSet reports whether a flag, a variable or the file gave the setting.
func (c *Config) IsSet(key string) bool { return c.isSet[key] }
