package formats

import "regexp"

// All lists the formats, in the order in which they are tried.
var All = []*Format{
	{Name: "ris", Title: "RIS", Yields: Papers, matches: pattern(risStart), read: readRIS},
	{Name: "medline", Title: "MEDLINE", Yields: Papers, matches: pattern(medlineStart), read: readMedline},
	{Name: "wos", Title: "Web of Science", Yields: Papers, matches: pattern(wosStart), read: readWebOfScience},
}

// pattern makes a signature of a regular expression.
func pattern(expression string) func(string) bool { return regexp.MustCompile(expression).MatchString }
