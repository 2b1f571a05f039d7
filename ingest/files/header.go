package files

import (
	"slices"
	"strings"
	"unicode"
)

// role is what a column holds.
type role string

// The roles that --columns can give.
const (
	roleFrom    role = "from"
	roleTo      role = "to"
	roleOp      role = "op"
	roleP       role = "p"
	roleCount   role = "count"
	roleTime    role = "ts"
	roleKind    role = "kind"
	roleAuthors role = "authors"
	roleIgnored role = "_"
)

// The roles that only detection gives.
const (
	roleUnknown    role = ""           // not yet known
	roleWeight     role = "weight"     // a probability or a count, as the job needs
	roleNode       role = "node"       // the node that remove_node names
	roleAuthorIDs  role = "ids"        // the ids of a paper's authors
	roleEnd        role = "end"        // when an edge ends
	roleClock      role = "clock"      // the time of day that goes with a date
	roleDirected   role = "directed"   // Gephi's Type
	roleSign       role = "sign"       // KONECT: -1 removes, and a positive number is a count
	roleAttributes role = "attributes" // NetworkX's dictionary
)

var columnRoles = []role{roleFrom, roleTo, roleOp, roleP, roleCount, roleTime, roleKind, roleAuthors, roleIgnored}

// Header names are compared as keys, and earlier ones in a list are preferred.
var (
	endNames = [][2]string{
		{"from", "to"}, {"source", "target"}, {"source", "destination"}, {"source", "dest"},
		{"src", "dst"}, {"src", "dest"}, {"src", "tgt"}, {"src", "trg"}, {"src", "target"},
		{"sender", "receiver"}, {"sender", "recipient"}, {"origin", "destination"}, {"influencer", "influenced"},
		{"follower", "followee"}, {"follower", "followed"}, {"follower", "following"}, {"start", "end"},
		{"node1", "node2"}, {"user1", "user2"}, {"id1", "id2"}, {"author1", "author2"}, {"vertex1", "vertex2"},
		{"person1", "person2"}, {"nodea", "nodeb"}, {"usera", "userb"},
		{"quelle", "ziel"}, {"origen", "destino"}, {"origem", "destino"}, {"source", "cible"},
	}
	endSuffixes = []string{"", "id", "node", "nodeid", "user", "userid", "name", "username", "screenname", "vertex"}

	roleNames = []struct {
		role  role
		names []string
	}{
		{roleOp, []string{"op", "operation"}},
		{roleP, []string{"p", "prob", "probability"}},
		{roleCount, []string{"count", "clicks", "interactions", "frequency", "freq"}},
		{roleWeight, []string{"weight", "weights", "w"}},
		{roleTime, []string{
			"ts", "timestamp", "datetime", "date", "time", "eventtime", "unixtime", "createdat", "created", "tsms",
			"timestampms", "year", "publicationyear", "pubyear", "publicationdate", "published", "py",
			"jahr", "año", "ano", "année", "anno",
		}},
		{roleKind, []string{"kind", "type", "interaction", "interactiontype", "action", "event", "eventtype"}},
		{roleNode, []string{"node"}},
	}
	authorNames = []string{
		"authors", "authorlist", "authornames", "authorfullnames", "coauthors",
		"authorshipsauthordisplayname", "autoren", "autores", "auteurs", "autori", "author",
	}
)

// columnKey reduces a column's name to its lower-case letters and digits, without a closing remark in brackets.
func columnKey(name string) string {
	name = strings.Replace(name, "(s)", "s", 1)
	if i := strings.IndexAny(name, "([\uff08"); i > 0 {
		name = name[:i]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// namedRoles returns the roles that a header gives its columns, or nil if it names no ends and no authors.
func namedRoles(header []string, s *settings) []role {
	roles, keys := valueRoles(header, s), keysOf(header)
	ends := func(from, to int) []role {
		roles[from], roles[to] = roleFrom, roleTo
		return roles
	}
	authors := func(i int) []role {
		roles[i] = roleAuthors
		return roles
	}
	if given := givenEnds(header, s); given != nil {
		return ends(given[0], given[1])
	}
	if i := findColumn(header, s.AuthorsField); i >= 0 {
		return authors(i)
	}
	_, _, counted := pairedColumns(header, countingPairs)
	for _, suffix := range endSuffixes {
		for _, names := range endNames {
			// Beside name1 and name2, start and end are times.
			i := slices.Index(keys, names[0]+suffix)
			if i < 0 {
				continue
			}
			if j := slices.Index(keys, names[1]+suffix); j >= 0 && (keys[i] != "start" || !counted) {
				return ends(i, j)
			}
		}
	}
	has := func(key string) bool { return slices.Contains(keys, key) }
	for _, name := range authorNames {
		// "author" alone may be one end of an edge, as in "author,paper".
		if has(name) && (name != "author" || has("title")) {
			return authors(slices.Index(keys, name))
		}
	}
	if has("au") && (has("ti") || has("py") || has("so")) { // Web of Science's tags, which bibliometrix uses too
		return authors(slices.Index(keys, "au"))
	}
	if i, j, found := pairedColumns(header, directionPairs); found {
		return ends(i, j)
	}
	return nil
}

// givenEnds returns the columns of from and to as --fields names them, or nil. One that it leaves out has a usual
// name, or is the only other column.
func givenEnds(header []string, s *settings) []int {
	names := [2]string{s.Fields.From, s.Fields.To}
	if names == [2]string{} {
		return nil
	}
	ends := []int{findColumn(header, names[0]), findColumn(header, names[1])}
	for side, name := range names {
		for _, usual := range endNames {
			if name == "" && ends[side] < 0 {
				ends[side] = findColumn(header, usual[side])
			}
		}
		if name == "" && len(header) == 2 && ends[1-side] >= 0 {
			ends[side] = 1 - ends[1-side]
		}
	}
	if ends[0] < 0 || ends[1] < 0 || ends[0] == ends[1] {
		return nil
	}
	return ends
}

func orDefault(name string, r role) string {
	if name == "" {
		return string(r)
	}
	return name
}

func keysOf(header []string) []string {
	keys := make([]string, len(header))
	for i, name := range header {
		keys[i] = columnKey(name)
	}
	return keys
}

// valueRoles returns the roles that a header gives to columns other than the ends.
func valueRoles(header []string, s *settings) []role {
	roles, keys := make([]role, len(header)), keysOf(header)
	f := s.Fields
	mapped := map[role]string{roleOp: f.Op, roleP: f.P, roleCount: f.Count, roleTime: f.Time, roleNode: f.Node}
	for _, known := range roleNames {
		if i := findColumn(header, mapped[known.role]); i >= 0 {
			roles[i] = known.role
			continue
		}
		for _, name := range known.names {
			if i := slices.Index(keys, name); i >= 0 && roles[i] == roleUnknown {
				roles[i] = known.role
				break
			}
		}
	}
	return roles
}

// commentHeader returns the column names in the comment just above the data, as in "# FromNodeId ToNodeId", or nil.
func (t *table) commentHeader(sample string, first row) []string {
	last, number := "", 0
	for line := range strings.Lines(sample) {
		if number++; number == first.line {
			break
		}
		if line = strings.TrimSpace(line); line != "" {
			last = line
		}
	}
	if last == "" || !isComment(last) {
		return nil
	}
	for _, separator := range []byte{t.rows.separator, ',', spaces} {
		rows := rowReader{separator: separator}.sample(strings.TrimLeft(last, "#%/ \t"), 1)
		if len(rows) == 1 && len(rows[0].fields) == t.width &&
			slices.Contains(namedRoles(rows[0].fields, t.settings), roleFrom) {
			return rows[0].fields
		}
	}
	return nil
}
