//go:build integration && linux

package released

import (
	"go/token"
	"go/types"
	"iter"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

func TestGoNamesAreKept(t *testing.T) {
	eachRelease(t, func(t *testing.T, release, today program) {
		before, after := loadAPI(t, release.tree), loadAPI(t, today.tree)
		checkKept(t, before.jsonTags(), after.jsonTags())
		for _, change := range breakingChanges(before, after) {
			t.Error(change)
		}
	})
}

// api is what a module offers to other modules.
type api struct {
	public []*types.Package
	// unnamed holds the internal packages' types that no public alias names. A signature or field may yet expose one.
	unnamed []*types.Named
}

// loadAPI type-checks a module. An internal type that a public package names by an alias is moved to that package:
// apidiff compares the types of other packages by name alone, so it would call every such move a break, and then see
// no change behind the alias.
func loadAPI(t *testing.T, tree string) (a api) {
	config := &packages.Config{Context: t.Context(), Dir: tree, Mode: packages.NeedName | packages.NeedTypes | packages.NeedImports}
	var internal []*types.Package
	for _, loaded := range must(packages.Load(config, "./..."))(t) {
		switch {
		case len(loaded.Errors) > 0:
			t.Fatal(loaded.Errors)
		case slices.Contains(strings.Split(loaded.PkgPath, "/"), "internal"):
			internal = append(internal, loaded.Types)
		case loaded.Name != "main" && slices.ContainsFunc(loaded.Types.Scope().Names(), token.IsExported):
			a.public = append(a.public, loaded.Types)
		}
	}
	for _, pkg := range a.public {
		for name, named := range namedTypes(pkg) {
			if token.IsExported(name) && slices.Contains(internal, named.Obj().Pkg()) {
				moveType(named, pkg, name)
			}
		}
	}
	for _, pkg := range internal {
		for _, named := range namedTypes(pkg) {
			if named.Obj().Pkg() == pkg {
				a.unnamed = append(a.unnamed, named)
			}
		}
	}
	return a
}

// namedTypes yields the defined types in a package's scope, by their names or aliases there, in order.
func namedTypes(pkg *types.Package) iter.Seq2[string, *types.Named] {
	return func(yield func(string, *types.Named) bool) {
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			_, isType := object.(*types.TypeName)
			named, isNamed := types.Unalias(object.Type()).(*types.Named)
			if isType && isNamed && !yield(name, named) {
				return
			}
		}
	}
}

// moveType makes a type seem to be declared in pkg under the given name.
func moveType(named *types.Named, pkg *types.Package, name string) {
	*named.Obj() = *types.NewTypeName(named.Obj().Pos(), pkg, name, named)
}

// adoptUnnamed makes the unnamed types seem unexported types of pkg, which apidiff compares wherever they are exposed.
func (a api) adoptUnnamed(pkg *types.Package) {
	for _, named := range a.unnamed {
		moveType(named, pkg, "internal."+strings.TrimPrefix(named.Obj().Name(), "internal."))
	}
}

// breakingChanges lists the changes that could stop a user's program from compiling.
func breakingChanges(before, after api) (changes []string) {
	for _, old := range before.public {
		i := slices.IndexFunc(after.public, func(pkg *types.Package) bool { return pkg.Path() == old.Path() })
		if i < 0 {
			changes = append(changes, old.Path()+": removed")
			continue
		}
		before.adoptUnnamed(old)
		after.adoptUnnamed(after.public[i])
		for _, change := range apidiff.Changes(old, after.public[i]).Changes {
			if !change.Compatible {
				changes = append(changes, old.Path()+": "+change.Message)
			}
		}
	}
	return changes
}

// jsonTags notes the JSON names of the exported structs' fields, which apidiff ignores. That covers messages that are
// hard to provoke, such as the stand-in for an oversized result.
func (a api) jsonTags() surface {
	s := surface{}
	for _, pkg := range a.public {
		for name, named := range namedTypes(pkg) {
			fields, isStruct := named.Underlying().(*types.Struct)
			if !isStruct || !token.IsExported(name) {
				continue
			}
			for i := range fields.NumFields() {
				key, options, _ := strings.Cut(reflect.StructTag(fields.Tag(i)).Get("json"), ",")
				if key == "" || key == "-" {
					continue
				}
				field := pkg.Name() + "." + name + "." + fields.Field(i).Name()
				s.add("%s is %q in JSON", field, key)
				if options == "" {
					s.add("%s is always in JSON, as its own type", field)
				}
			}
		}
	}
	return s
}

func TestTheGoGuardSeesThroughInternalTypes(t *testing.T) {
	const (
		declared = "type T struct{ A int }\nfunc (T) M() {}\ntype I interface{ M() }\n"
		direct   = declared + "func F(T, I) {}"
		aliased  = "type T = impl.T\ntype I = impl.I\nfunc F(T, I) {}"
		exposed  = "func F(impl.T, impl.I) {}"
	)
	load := func(public, internal string) api {
		dir := t.TempDir()
		check(t, os.MkdirAll(filepath.Join(dir, "internal"), 0o755))
		writeFile(t, dir, "go.mod", "module example.com/m\ngo 1.26\n")
		writeFile(t, dir, "m.go", "package m\nimport impl \"example.com/m/internal\"\nvar _ impl.T\n"+public)
		writeFile(t, dir, "internal/impl.go", "package impl\n"+internal)
		return loadAPI(t, dir)
	}
	for _, edit := range []struct{ from, to, want string }{
		{"A int", "A, B int", ""},
		{"A int", "B int", "T.A: removed"},
		{"A int", "A string", "T.A: changed from int to string"},
		{"A int", "A int; b []int", "old is comparable, new is not"},
		{"func (T) M() {}", "", "T.M: removed"},
		{"{ M() }", "{ M(); N() }", "I.N: added"},
	} {
		for _, public := range [][2]string{{direct, aliased}, {aliased, aliased}, {exposed, exposed}} {
			changes := breakingChanges(load(public[0], declared), load(public[1], strings.Replace(declared, edit.from, edit.to, 1)))
			if got := strings.Join(changes, "\n"); !strings.Contains(got, edit.want) || edit.want == "" && got != "" {
				t.Errorf("from %q to %q, with %q for %q: got %q, want %q", public[0], public[1], edit.to, edit.from, got, edit.want)
			}
		}
	}
}
