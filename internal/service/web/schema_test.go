package web

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/sink/result"
)

// These tests hold the files in api/, and the pages that describe them, to the code.

const (
	apiFolder     = "../../../api/"
	components    = "openapi.yaml#/components/schemas/"
	problemSchema = components + "Problem"
)

func readText(path string) string { return string(must(os.ReadFile(path))) }

func openAPI() []byte { return must(yaml.YAMLToJSON([]byte(readText(apiFolder + "openapi.yaml")))) }

var compiler = sync.OnceValue(func() *jsonschema.Compiler {
	c := jsonschema.NewCompiler()
	c.AssertFormat()
	must(0, c.AddResource(apiFolder+"openapi.yaml", must(jsonschema.UnmarshalJSON(bytes.NewReader(openAPI())))))
	return c
})

func schemaAt(place string) *jsonschema.Schema { return must(compiler().Compile(apiFolder + place)) }

func validate(place, text string) error {
	return schemaAt(place).Validate(must(jsonschema.UnmarshalJSON(strings.NewReader(text))))
}

func conforms(t *testing.T, place, text string) {
	t.Helper()
	if err := validate(place, text); err != nil {
		t.Errorf("%s: %v", text, err)
	}
}

var messages = []struct {
	schema, page string
	form         reflect.Type
}{
	{"result.schema.json", "messages.md", reflect.TypeFor[result.Envelope]()},
	{"rejected.schema.json", "messages.md", reflect.TypeFor[result.Rejected]()},
	{components + "Person", "api.md", reflect.TypeFor[engine.Person]()},
	{components + "Suggestions", "api.md", reflect.TypeFor[engine.Suggestions]()},
	{components + "Reach", "api.md", reflect.TypeFor[engine.Reach]()},
	{problemSchema, "api.md", reflect.TypeFor[problem]()},
}

// typeFields maps the path of every JSON field under a type to whether it is always present.
func typeFields(form reflect.Type, prefix string, fields map[string]bool) map[string]bool {
	for form.Kind() == reflect.Pointer || form.Kind() == reflect.Slice {
		form = form.Elem()
	}
	if form.Kind() != reflect.Struct {
		return fields
	}
	for _, field := range reflect.VisibleFields(form) {
		if name, options, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" {
			fields[prefix+name] = options == ""
			typeFields(field.Type, prefix+name+".", fields)
		}
	}
	return fields
}

func schemaFields(s *jsonschema.Schema, prefix string, fields map[string]bool) map[string]bool {
	if s == nil {
		return fields
	}
	for name, property := range s.Properties {
		fields[prefix+name] = slices.Contains(s.Required, name)
		schemaFields(property, prefix+name+".", fields)
	}
	return schemaFields(s.Ref, prefix, schemaFields(s.Items2020, prefix, fields))
}

func TestSchemasHaveExactlyTheFieldsOfTheTypes(t *testing.T) {
	for _, m := range messages {
		inType, inSchema := typeFields(m.form, "", map[string]bool{}), schemaFields(schemaAt(m.schema), "", map[string]bool{})
		for path, always := range inType {
			if required, listed := inSchema[path]; !listed || required != always {
				t.Errorf("%s: %s should be listed, with required %v", m.schema, path, always)
			}
			delete(inSchema, path)
		}
		if len(inSchema) > 0 {
			t.Errorf("%s has fields that %s lacks: %v", m.schema, m.form, slices.Sorted(maps.Keys(inSchema)))
		}
	}
}

func TestPagesNameEveryField(t *testing.T) {
	known := map[string]bool{}
	for _, m := range messages {
		page := readText("../../../docs/" + m.page)
		for path := range typeFields(m.form, "", map[string]bool{}) {
			name := path[strings.LastIndex(path, ".")+1:]
			known[name] = true
			// The service never publishes a score, so the page on its messages only names that.
			if !strings.Contains(page, "`"+name+"`") && !strings.Contains(page, `"`+name+`"`) && !strings.HasPrefix(path, "score.") {
				t.Errorf("docs/%s does not name %s", m.page, path)
			}
		}
	}
	_, table, found := strings.Cut(readText("../../../docs/messages.md"), "| Field | Meaning |")
	if !found {
		t.Fatal("docs/messages.md has no table of fields")
	}
	table, _, _ = strings.Cut(table, "\n\n")
	for _, match := range regexp.MustCompile("`([a-z_]+)`").FindAllStringSubmatch(table, -1) {
		if !known[match[1]] {
			t.Errorf("docs/messages.md names %s, which is no field", match[1])
		}
	}
}

func TestResultsConform(t *testing.T) {
	b := newBackend(t, func(c *config.Config) {
		c.Weights, c.Campaigns = "0.3", []config.Campaign{{Name: "spring", Question: c.Question}}
	})
	for _, r := range []*result.Result{b.step(), b.step(edges("a", "b", "b", "c", "d", "e")...), b.step(edges("f", "a", "f", "d")...)} {
		text := string(must(json.Marshal(r)))
		conforms(t, "result.schema.json", text)
		if validate("result.schema.json", strings.Replace(text, `"estimate"`, `"guess"`, 1)) == nil {
			t.Error("the schema takes a spread without an estimate")
		}
	}
	conforms(t, "rejected.schema.json", string(must(json.Marshal(result.Rejected{Version: result.Version, Cause: "why"}))))
}

func TestTheEventSchemaAgreesWithTheDecoder(t *testing.T) {
	events := map[string]bool{
		`{"from": "a", "to": "b", "other": [1]}`: true, `{"from": "a", "to": "b", "p": 1, "count": 4294967295, "ts": 1.5}`: true,
		`{"from": "a"}`: false, `{"from": "", "to": "b"}`: false, `{"from": true, "to": "b"}`: false,
		`{"op": "drop", "from": "a", "to": "b"}`: false, `{"op": "remove_node", "from": "a", "to": "b"}`: false,
		`{"from": "a", "to": "b", "p": 1.1}`: false, `{"from": "a", "to": "b", "count": 0}`: false,
		`{"from": "a", "to": "b", "ts": "noon"}`: false, `{"from": "a", "to": "b", "ts": 1e17}`: false,
	}
	for _, example := range schemaAt("event.schema.json").Examples {
		events[string(must(json.Marshal(example)))] = true
	}
	for event, good := range events {
		_, decoding := ingest.NewDecoder(ingest.Options{}).Decode(nil, ingest.Record{Value: []byte(event)})
		if checking := validate("event.schema.json", event); (decoding == nil) != good || (checking == nil) != good {
			t.Errorf("%s: the decoder says %v; the schema says %v", event, decoding, checking)
		}
	}
}

func TestEveryOperationAnswersAsDescribed(t *testing.T) {
	type response struct {
		Ref     string `json:"$ref"`
		Content map[string]json.RawMessage
	}
	spec := decode[struct {
		Paths      map[string]map[string]struct{ Responses map[string]response }
		Components struct{ Responses map[string]response }
	}](t, string(openAPI()))
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	b.step(edges("a", "b")...)
	const body = `{"seeds": ["a", 7]}`
	conforms(t, components+"SeedSet", body)
	if most := schemaAt(components + "SeedSet").Properties["seeds"].MaxItems; *most != maxSeeds {
		t.Errorf("the file allows %d seeds", *most)
	}
	k := schemaAt("openapi.yaml#/components/parameters/K/schema")
	if k.Maximum.RatString() != fmt.Sprint(maxSuggestions) || fmt.Sprint(*k.Default) != fmt.Sprint(defaultSuggestions) {
		t.Errorf("the file has k up to %v, and %v by default", k.Maximum, *k.Default)
	}

	escape := strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace
	for path, operations := range spec.Paths {
		if !strings.Contains(readText("../../../docs/api.md"), " "+path) {
			t.Errorf("docs/api.md lacks %s", path)
		}
		for method, operation := range operations {
			got := s.call(strings.ToUpper(method)+" "+strings.Replace(path, "{name}", "b", 1)+"?name=b", body)
			success, place := operation.Responses["200"], "#/paths/"+escape(path)+"/"+method+"/responses/200"
			if success.Ref != "" {
				success, place = spec.Components.Responses[filepath.Base(success.Ref)], success.Ref
			}
			media, _, _ := strings.Cut(got.header.Get("Content-Type"), ";")
			if got.status != 200 || success.Content[media] == nil {
				t.Errorf("%s %s: status %d, type %s", method, path, got.status, media)
			} else if media == "application/json" {
				conforms(t, "openapi.yaml"+place+"/content/application~1json/schema", got.body)
			}
		}
	}
	for _, match := range regexp.MustCompile(`Handle\("(/v1/[^"]*)"`).FindAllStringSubmatch(readText("routes.go"), -1) {
		if spec.Paths[match[1]] == nil {
			t.Errorf("openapi.yaml lacks %s", match[1])
		}
	}
}
