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
			"timestampms", "year", "publicationyear", "pubyear", "publicationdate", "published",
		}},
		{roleKind, []string{"kind", "type", "interaction", "interactiontype", "action", "event", "eventtype"}},
		{roleNode, []string{"node"}},
	}
	authorNames = []string{"authors", "authorlist", "authornames", "authorfullnames", "coauthors", "author"}
)

// columnKey reduces a column's name to its lower-case letters and digits, without a closing remark in brackets.
func columnKey(name string) string {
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
	roles := valueRoles(header, s)
	keys := keysOf(header)
	pair := func(from, to string) bool {
		i, j := slices.Index(keys, from), slices.Index(keys, to)
		if i < 0 || j < 0 || i == j || from == "" || to == "" {
			return false
		}
		roles[i], roles[j] = roleFrom, roleTo
		return true
	}
	if f := s.Fields; f.From != "" || f.To != "" {
		if pair(columnKey(orDefault(f.From, roleFrom)), columnKey(orDefault(f.To, roleTo))) {
			return roles
		}
	}
	for _, suffix := range endSuffixes {
		for _, names := range endNames {
			if pair(names[0]+suffix, names[1]+suffix) {
				return roles
			}
		}
	}
	for _, name := range authorNames {
		// "author" alone may be one end of an edge, as in "author,paper".
		if i := slices.Index(keys, name); i >= 0 && (name != "author" || slices.Contains(keys, "title")) {
			roles[i] = roleAuthors
			return roles
		}
	}
	return nil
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
		for _, name := range append([]string{columnKey(mapped[known.role])}, known.names...) {
			if i := slices.Index(keys, name); name != "" && i >= 0 && roles[i] == roleUnknown {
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
