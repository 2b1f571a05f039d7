package files

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/source"
	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/snapshot"
)

// ReadNames reads one name a line, and returns each once, in order. It decodes the file as Open would, and passes
// over blank lines and those that start with "# ". A name may hold spaces and commas, and may be in quotes.
// A result that was printed as JSON or CSV gives its seeds.
func ReadNames(path string) ([]string, error) {
	var names []string
	seen := map[string]bool{}
	var namesIn func(line string) ([]string, error)
	err := eachLine(path, func(line string) error {
		if namesIn == nil {
			namesIn = namesReader(line)
		}
		found, err := namesIn(line)
		for _, name := range found {
			if !seen[name] {
				names, seen[name] = append(names, name), true
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return names, nil
}

// ReadLimits reads a name and a whole number from 0 a line, parted by spaces, a tab, a comma or a semicolon. It takes
// the same files as ReadNames, and a header. A name with two different limits is an error.
func ReadLimits(path string) (map[string]int, error) {
	const separators = " \t,;"
	limits, first := map[string]int{}, true
	err := eachLine(path, func(line string) error {
		mayBeHeader := first
		first, line = false, strings.TrimRight(line, separators)
		cut := strings.LastIndexAny(line, separators)
		if cut < 0 {
			return fmt.Errorf("expected a name and a number, found %s", text.Quote(line))
		}
		value := strings.Trim(line[cut+1:], `"`)
		limit, err := strconv.Atoi(value)
		if err != nil && mayBeHeader && !strings.ContainsAny(value, digits) && isLimitName(value) {
			return nil
		}
		if err != nil || limit < 0 {
			return fmt.Errorf("the limit %s is not a whole number from 0", text.Quote(value))
		}
		name, err := unquoteName(strings.TrimRight(line[:cut], separators))
		if err != nil {
			return err
		}
		if earlier, known := limits[name]; known && earlier != limit {
			return fmt.Errorf("%s has the limit %d here and %d above", text.Quote(name), limit, earlier)
		}
		limits[name] = limit
		return nil
	})
	if err != nil {
		return nil, err
	}
	return limits, nil
}

func isLimitName(name string) bool {
	switch columnKey(name) {
	case "k", "limit", "max", "cap", "budget", "count", "shares", "n":
		return true
	}
	return false
}

func unquoteName(s string) (string, error) {
	if strings.HasPrefix(s, `"`) {
		if name, rest, err := cutQuoted(s); err == nil && rest == "" {
			s = name
		}
	}
	return strings.Clone(s), checkName(s)
}

func checkName(name string) error {
	if name == "" {
		return errors.New("the name is empty")
	}
	if len(name) > snapshot.MaxNameBytes {
		return fmt.Errorf("a name has %d bytes; the limit is %d", len(name), snapshot.MaxNameBytes)
	}
	return nil
}

// eachLine visits the trimmed lines of a file that are neither blank nor comments.
func eachLine(path string, visit func(line string) error) error {
	ctx := context.Background()
	set, err := source.List(ctx, []string{path}, os.Stdin)
	if err != nil {
		return err
	}
	defer set.Close()
	if len(set.Files) > 1 {
		return fmt.Errorf("%s holds %d files; name one", path, len(set.Files))
	}
	file := set.Files[0]
	stream, err := file.Open()
	if err != nil {
		return err
	}
	lines := text.New(ctx, stream, text.Encoding{})
	defer lines.Close()
	for line, ok := lines.NextTidy(); ok; line, ok = lines.NextTidy() {
		if line = text.Trim(line); line == "" || line == "#" || strings.HasPrefix(line, "# ") || isFence(line) {
			continue
		}
		if err := visit(line); err != nil {
			return fmt.Errorf("%s: line %d: %w", file.Name, lines.Number, err)
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("%s: %w", file.Name, err)
	}
	return nil
}
