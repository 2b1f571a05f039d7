package files

import (
	"slices"
	"strings"
	"unicode"
)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for _, word := range strings.Fields(words) {
		set[word] = true
	}
	return set
}

// The words that columns are named with. They are evidence, to be weighed with the values below them.
var (
	personWords = wordSet(`user username screenname handle account person people actor agent author coauthor member
		friend follower followee followed following retweeter retweeted replier mentioned mentioner mention poster
		commenter sender receiver recipient caller callee requester responder ego alter parent child manager employee
		mentor advisor student inviter invitee citing cited node vertex character player neighbor neighbour head tail
		source target src dst from to winner loser rater ratee trustor trustee influencer influenced usuario`)
	measureWords = wordSet(`count counts weight score rating value amount total number num freq frequency age size length
		distance duration lat lon lng latitude longitude degree rank votes percent year date time timestamp`)
	itemWords  = wordSet(`item movie product book paper article page post tweet song track artist business group tag`)
	otherWords = wordSet(`id ids uid name names screen label original orig first second other type relation relationship
		edge link address email column col unnamed index key by of in reply`)
)

// tieWords say what sort of tie an edge is, as many of the personWords do too.
var tieWords = wordSet(`foe enemy ally rival kin family spouse sibling partner colleague coworker work school like dislike
	love hate trust distrust positive negative strong weak follow retweet reply quote comment share call`)

// wordsOf cuts a column's name into words in lower case: at punctuation, round digits, and as in camelCase.
func wordsOf(name string) (words []string) {
	var word []rune
	last := ' '
	for _, r := range name + " " {
		inWord := unicode.IsLetter(r) || unicode.IsDigit(r)
		starts := unicode.IsDigit(r) != unicode.IsDigit(last) || (unicode.IsUpper(r) && unicode.IsLower(last))
		if len(word) > 0 && (!inWord || starts) {
			words, word = append(words, string(word)), word[:0]
		}
		if inWord {
			word = append(word, unicode.ToLower(r))
		}
		last = r
	}
	return words
}

// hasWord reports whether a column's name has one of the words, also in the plural or with "id" joined on.
func hasWord(name string, set map[string]bool) bool {
	return slices.ContainsFunc(wordsOf(name), func(w string) bool {
		return set[w] || set[strings.TrimSuffix(w, "s")] || set[strings.TrimSuffix(w, "id")]
	})
}

func namesPerson(name string) bool { return hasWord(name, personWords) && !hasWord(name, measureWords) }

func isKnownWord(word string) bool {
	return hasWord(word, personWords) || hasWord(word, measureWords) || hasWord(word, itemWords) || otherWords[word]
}

// isColumnName reports whether a cell is made of known words alone, with perhaps a letter or a digit.
func isColumnName(cell string) bool {
	words := slices.DeleteFunc(wordsOf(cell), func(w string) bool { return len(w) == 1 })
	return len(words) > 0 && !strings.Contains(cell, "@") &&
		!slices.ContainsFunc(words, func(w string) bool { return !isKnownWord(w) })
}

// Two columns are the ends if their names differ by one of these pairs alone, as from_uid and to_uid do. The counting
// pairs hold only in a row known to be a header, since people too are called n1 and n2.
var (
	directionPairs = [][2]string{
		{"from", "to"}, {"source", "target"}, {"source", "destination"}, {"src", "dst"}, {"src", "tgt"}, {"src", "dest"},
		{"sender", "receiver"}, {"sender", "recipient"}, {"follower", "followee"}, {"follower", "followed"},
	}
	countingPairs = [][2]string{{"1", "2"}, {"a", "b"}, {"i", "j"}, {"u", "v"}, {"first", "second"}}
)

// pairedColumns returns the first two columns whose names differ by one of the pairs.
func pairedColumns(header []string, pairs [][2]string) (from, to int, found bool) {
	words := make([][]string, min(len(header), maxColumns))
	for i := range words {
		words[i] = wordsOf(header[i])
	}
	for i, name := range words {
		for _, pair := range pairs {
			at := slices.Index(name, pair[0])
			if at < 0 || hasWord(header[i], measureWords) {
				continue
			}
			partner := slices.Clone(name)
			partner[at] = pair[1]
			if j := slices.IndexFunc(words, func(w []string) bool { return slices.Equal(w, partner) }); j >= 0 {
				return i, j, true
			}
		}
	}
	return 0, 0, false
}
