package config

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Bytes is a size, written like 512MiB or 4GB.
type Bytes int64

// Names is a list of people. A flag or a YAML string names a file of them; a YAML list gives them in place.
type Names struct {
	File string
	List []string
}

// Setting describes one setting.
type Setting struct {
	// Key is the flag's name and the file's key.
	Key string
	// Group is the name of the struct that declares it, such as "Model".
	Group string
	// Arg is the placeholder for its value, such as "FILE". It is empty for a switch.
	Arg           string
	Default, Help string

	secret bool // its value must never be echoed
	field  reflect.Value
}

// Variable returns the name of the setting's environment variable.
func (s Setting) Variable() string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(s.Key, "-", "_"))
}

// Settings describes every setting, in the order of declaration.
func Settings() []Setting { return new(Config).settings() }

func (c *Config) settings() []Setting { return settingsOf(reflect.ValueOf(c).Elem()) }

func settingsOf(group reflect.Value) []Setting {
	var settings []Setting
	for field, value := range group.Fields() {
		if field.Anonymous {
			settings = append(settings, settingsOf(value)...)
		} else if key := field.Tag.Get("key"); key != "" {
			s := Setting{
				Key: key, Group: group.Type().Name(), Arg: field.Tag.Get("arg"), Default: field.Tag.Get("default"),
				Help: field.Tag.Get("help"), secret: field.Tag.Get("secret") != "", field: value,
			}
			if s.Arg == "" {
				s.Arg = placeholders[value.Type()]
			}
			settings = append(settings, s)
		}
	}
	return settings
}

var placeholders = map[reflect.Type]string{
	reflect.TypeFor[string](): "TEXT", reflect.TypeFor[[]string](): "LIST", reflect.TypeFor[Names](): "FILE",
	reflect.TypeFor[int](): "N", reflect.TypeFor[uint64](): "N", reflect.TypeFor[float64](): "X",
	reflect.TypeFor[time.Duration](): "DURATION", reflect.TypeFor[Bytes](): "SIZE",
}

// parse sets the field from text. Its errors never repeat the text. No number may be negative.
func (s Setting) parse(text string) error {
	var err error
	var expected string
	switch field := s.field.Addr().Interface().(type) {
	case *string:
		*field = text
	case *Names:
		*field = Names{File: text}
	case *[]string:
		*field = nil
		for item := range strings.SplitSeq(text, ",") {
			if item = strings.TrimSpace(item); item != "" {
				*field = append(*field, item)
			}
		}
	case *bool:
		expected = "true or false"
		*field, err = strconv.ParseBool(text)
	case *int:
		var n uint64
		expected = "a whole number from 0 to 2147483647"
		n, err = strconv.ParseUint(text, 10, 31)
		*field = int(n)
	case *uint64:
		expected = "a whole number from 0 up"
		*field, err = strconv.ParseUint(text, 10, 64)
	case *float64:
		expected = "a number from 0 up"
		if *field, err = strconv.ParseFloat(text, 64); !(*field >= 0) || math.IsInf(*field, 0) {
			err = strconv.ErrRange
		}
	case *time.Duration:
		expected = "a length of time such as 50ms, 1m or 7d"
		*field, err = parseDuration(text)
	case *Bytes:
		var n uint64
		expected = "a size such as 512MiB or 4GiB"
		if n, err = humanize.ParseBytes(text); n > math.MaxInt64 {
			err = strconv.ErrRange
		}
		*field = Bytes(n)
	default:
		return fmt.Errorf("settings of type %s cannot be read", s.field.Type())
	}
	if err != nil {
		return errors.New("expected " + expected)
	}
	return nil
}

func parseDuration(text string) (time.Duration, error) {
	number, inDays := strings.CutSuffix(text, "d")
	if inDays {
		days, err := strconv.ParseFloat(number, 64)
		if err != nil || !(days >= 0 && days <= 100_000) {
			return 0, strconv.ErrRange
		}
		return time.Duration(days * float64(24*time.Hour)), nil
	}
	duration, err := time.ParseDuration(text)
	if duration < 0 {
		err = strconv.ErrRange
	}
	return duration, err
}

// badValueError names the place of a bad value, and quotes the value unless it is secret.
func (s Setting) badValueError(place, text string, err error) error {
	if s.secret {
		return fmt.Errorf("%s: %w", place, err)
	}
	return fmt.Errorf("%s: %w, not %q", place, err, text)
}
