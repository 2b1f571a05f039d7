package config

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const campaignsKey = "campaigns"

// file reads YAML through its syntax tree, so that errors have a line, no source line is echoed (it may hold a
// secret), and a name such as 007 keeps its digits.
type file struct{ path string }

func (f file) at(node ast.Node) string {
	return fmt.Sprintf("%s:%d", f.path, node.GetToken().Position.Line)
}

func (f file) load(c *Config, text []byte) error {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) {
			return fmt.Errorf("%s:%d: the line is not UTF-8; save the file as UTF-8", f.path, i+1)
		}
	}
	tree, err := parser.ParseBytes(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		return fmt.Errorf("%s:%d: %s", f.path, syntax.GetToken().Position.Line, syntax.GetMessage())
	} else if err != nil {
		return fmt.Errorf("%s: not YAML", f.path)
	}
	documents := slices.DeleteFunc(tree.Docs, func(d *ast.DocumentNode) bool { return d.Body == nil })
	if len(documents) == 0 {
		return nil
	}
	if len(documents) > 1 {
		return fmt.Errorf("%s: a config is one YAML document", f.at(documents[1].Body))
	}
	campaigns, err := f.fill(c.settings(), c.isSet, documents[0].Body, campaignsKey)
	if err != nil || campaigns == nil {
		return err
	}
	return f.loadCampaigns(c, campaigns)
}

// fill reads a YAML mapping into the settings. Those already in isSet are checked but not changed. otherKey is the one
// key allowed that is not a setting, and its value is returned.
func (f file) fill(settings []Setting, isSet map[string]bool, node ast.Node, otherKey string) (other ast.Node, err error) {
	mapping, ok := node.(*ast.MappingNode)
	if !ok {
		return nil, fmt.Errorf("%s: expected lines of the form key: value", f.at(node))
	}
	keys, seen := []string{otherKey}, map[string]bool{}
	for _, s := range settings {
		keys = append(keys, s.Key)
	}
	for _, pair := range mapping.Values {
		written := pair.Key.GetToken().Value
		key := strings.ReplaceAll(written, "_", "-")
		switch i := slices.Index(keys, key); {
		case seen[key]:
			return nil, fmt.Errorf("%s: %s is given twice", f.at(pair.Key), key)
		case i < 0 || key == "":
			if nearest, ok := Nearest(key, keys); ok && nearest != "" {
				return nil, fmt.Errorf("%s: unknown key %q; did you mean %q?", f.at(pair.Key), written, nearest)
			}
			return nil, fmt.Errorf("%s: unknown key %q", f.at(pair.Key), written)
		case i == 0:
			other = pair.Value
		default:
			s := settings[i-1]
			if isSet[key] { // Overridden, but still checked.
				s.field = reflect.New(s.field.Type()).Elem()
			}
			if err := f.set(s, pair); err != nil {
				return nil, err
			}
			isSet[key] = true
		}
		seen[key] = true
	}
	return other, nil
}

// scalar returns a plain value as it was written.
func scalar(node ast.Node) (string, bool) {
	switch node.(type) {
	case *ast.StringNode, *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode, *ast.InfinityNode, *ast.NanNode:
		return node.GetToken().Value, true
	}
	return "", false
}

func (f file) set(s Setting, pair *ast.MappingValueNode) error {
	place := f.at(pair.Key) + ": " + s.Key
	if text, ok := scalar(pair.Value); ok {
		if err := s.parse(text); err != nil {
			return s.badValueError(place, text, err)
		}
		return nil
	}
	items, isList := []string{}, true
	add := func(prefix string, node ast.Node) {
		text, ok := scalar(node)
		items, isList = append(items, prefix+text), isList && ok
	}
	switch value := pair.Value.(type) {
	case *ast.SequenceNode:
		for _, item := range value.Values {
			add("", item)
		}
	case *ast.MappingNode:
		for _, item := range value.Values {
			add(item.Key.GetToken().Value+"=", item.Value)
		}
		isList = isList && strings.Contains(s.Arg, "=")
	default:
		isList = false
	}
	switch field := s.field.Addr().Interface().(type) {
	case *[]string:
		*field = items
	case *Names:
		*field = Names{List: items}
	default:
		return fmt.Errorf("%s: expected a single value", place)
	}
	if !isList {
		return fmt.Errorf("%s: expected a value or a list of values", place)
	}
	return nil
}

func (f file) loadCampaigns(c *Config, node ast.Node) error {
	list, ok := node.(*ast.SequenceNode)
	if !ok {
		return fmt.Errorf("%s: %s: expected a list, each item with a name", f.at(node), campaignsKey)
	}
	for _, item := range list.Values {
		campaign := Campaign{Question: Question{
			K: c.K, Links: c.Links, PerSeed: c.PerSeed, PerTarget: c.PerTarget, Candidates: "all",
		}}
		if c.Diffusion == "lt" && !c.isSet["links"] {
			campaign.Links = 0
		}
		if _, err := f.fill(settingsOf(reflect.ValueOf(&campaign).Elem()), map[string]bool{}, item, ""); err != nil {
			return err
		}
		if campaign.Name == "" || slices.ContainsFunc(c.Campaigns, func(other Campaign) bool { return other.Name == campaign.Name }) {
			return fmt.Errorf("%s: each campaign needs a name of its own", f.at(item))
		}
		c.Campaigns = append(c.Campaigns, campaign)
	}
	return nil
}
