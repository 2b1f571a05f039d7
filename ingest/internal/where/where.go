// Package where holds the conditions by which --where keeps rows and events.
package where

import (
	"fmt"
	"slices"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
)

// Condition asks that a field has one of the values or, with Not, none of them.
type Condition struct {
	Field  string
	Values []string
	Not    bool
}

// Holds reports whether a field with this value meets the condition.
func (c *Condition) Holds(value string) bool { return slices.Contains(c.Values, value) != c.Not }

// Filter keeps what meets all of its conditions.
type Filter []Condition

// Parse reads FIELD=VALUE and FIELD!=VALUE, parted by commas. Values given for one field are alternatives.
func Parse(list string) (Filter, error) {
	if list == "" {
		return nil, nil
	}
	var f Filter
	for item := range strings.SplitSeq(list, ",") {
		field, value, ok := strings.Cut(item, "=")
		field, not := strings.CutSuffix(field, "!")
		field, value = strings.TrimSpace(field), strings.TrimSpace(value)
		if !ok || field == "" || strings.ContainsAny(field, "<>") || strings.HasPrefix(value, "=") {
			return nil, fmt.Errorf("--where %q: write FIELD=VALUE or FIELD!=VALUE, once for each value", item)
		}
		i := slices.IndexFunc(f, func(c Condition) bool { return c.Field == field && c.Not == not })
		if i < 0 {
			i, f = len(f), append(f, Condition{Field: field, Not: not})
		}
		f[i].Values = append(f[i].Values, value)
	}
	return f, nil
}

// Keeps reports whether an object passes. A list has each of its items as a value, and an absent field the value "".
func (f Filter) Keeps(object *fastjson.Value) bool { return f.passes(object, false) }

// KeepsRemoval is Keeps for a removal, which often names nothing but its ends: an absent field lets it pass.
func (f Filter) KeepsRemoval(object *fastjson.Value) bool { return f.passes(object, true) }

func (f Filter) passes(object *fastjson.Value, ifAbsent bool) bool {
	for _, c := range f {
		var buffer [4]*fastjson.Value
		values, _ := jsonpath.All(buffer[:0], object, c.Field)
		if len(values) == 0 {
			if !ifAbsent && !c.Holds("") {
				return false
			}
			continue
		}
		named := func(v *fastjson.Value) bool { return slices.Contains(c.Values, jsonpath.Text(v)) }
		if slices.ContainsFunc(values, named) == c.Not {
			return false
		}
	}
	return true
}
