//go:build integration && linux

package released

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// surface is a set of facts observed of a program, such as "seeds --json: .size.nodes is a number".
type surface map[string]bool

func (s surface) add(format string, args ...any) { s[fmt.Sprintf(format, args...)] = true }

// checkKept fails for each fact of the release that no longer holds. New facts pass.
func checkKept(t *testing.T, release, today surface) {
	t.Helper()
	if len(release) == 0 {
		t.Fatal("nothing was observed of the release")
	}
	for _, fact := range slices.Sorted(maps.Keys(release)) {
		if !today[fact] {
			t.Errorf("no longer true: %s", fact)
		}
	}
	t.Logf("checked %d facts", len(release))
}

// keyedByData holds the paths of the JSON objects whose keys are partitions or people, and not field names.
var keyedByData = []string{".input.offsets", ".shares"}

// addJSON notes the path and type of every value in some lines of JSON.
func (s surface) addJSON(t *testing.T, source string, texts ...string) {
	t.Helper()
	if strings.Join(texts, "") == "" {
		t.Errorf("%s gave no JSON", source)
	}
	for _, text := range texts {
		for line := range strings.Lines(text) {
			s.addValue(source, "", decode[any](t, line))
		}
	}
}

func (s surface) addValue(source, path string, value any) {
	kind := "null"
	switch value := value.(type) {
	case bool:
		kind = "a boolean"
	case float64:
		kind = "a number"
	case string:
		kind = "a string"
	case []any:
		kind = "an array"
		for _, item := range value {
			s.addValue(source, path+"[]", item)
		}
	case map[string]any:
		kind = "an object"
		for key, item := range value {
			if slices.Contains(keyedByData, path) {
				key = "*"
			}
			s.addValue(source, path+"."+key, item)
		}
	}
	s.add("%s: %s is %s", source, path, kind)
}
