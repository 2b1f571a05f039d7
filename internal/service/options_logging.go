package service

import (
	"cmp"
	"io"
	"log/slog"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine/setup"
)

// NewLogger returns a logger of the configured level and format.
func NewLogger(c config.Logging, out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	err := cmp.Or(setup.OneOf("log-level", c.LogLevel, []string{"debug", "info", "warn", "error"}),
		setup.OneOf("log-format", c.LogFormat, []string{"text", "json"}), level.UnmarshalText([]byte(c.LogLevel)))
	if err != nil {
		return nil, err
	}
	options := &slog.HandlerOptions{Level: level}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return slog.New(slog.NewTextHandler(out, options)), nil
}
