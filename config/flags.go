package config

import (
	"slices"

	"github.com/spf13/pflag"
)

// Bind adds flags for the settings named, by key or by group, or for all if none is named. A key with "-" in front
// is left out. Parsing the flags then fills in c.
func (c *Config) Bind(flags *pflag.FlagSet, names ...string) {
	for _, s := range c.settings() {
		wanted := len(names) == 0 || slices.Contains(names, s.Key) || slices.Contains(names, s.Group)
		if !wanted || slices.Contains(names, "-"+s.Key) {
			continue
		}
		shorthand := ""
		if len(s.Key) == 1 {
			shorthand = s.Key
		}
		flag := flags.VarPF(&flagValue{setting: s, config: c, text: s.Default}, s.Key, shorthand, s.Help)
		flag.Annotations = map[string][]string{"group": {s.Group}}
		if s.Arg == "" {
			flag.NoOptDefVal = "true"
		}
	}
}

// flagValue is a setting as a pflag.Value.
type flagValue struct {
	setting Setting
	config  *Config
	text    string
	given   bool
}

func (v *flagValue) String() string { return v.text }

func (v *flagValue) Type() string {
	if v.setting.Arg == "" {
		return "bool"
	}
	return v.setting.Arg
}

func (v *flagValue) Set(text string) error {
	if !v.setting.secret {
		v.text = text
	}
	v.config.isSet[v.setting.Key] = true
	list, isList := v.setting.field.Addr().Interface().(*[]string)
	var earlier []string
	if isList && v.given { // A repeated list flag adds to the list.
		earlier = *list
	}
	v.given = true
	err := v.setting.parse(text)
	if isList {
		*list = append(earlier, *list...)
	}
	return err
}
