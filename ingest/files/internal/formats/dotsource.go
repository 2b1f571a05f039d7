package formats

import (
	"bytes"
	"regexp"
)

var dotJoin = regexp.MustCompile(`\A\s*\+\s*"`)

// simplifyDOT checks the limits of nesting, and rewrites what Graphviz takes and gonum's parser does not: strings joined
// by +, HTML strings with any content, and comments of any content. Lines keep their numbers. As the parser keeps
// none, it also returns the line of each -> and --.
func simplifyDOT(source []byte) (out []byte, arrows []int, _ error) {
	out = make([]byte, 0, len(source))
	depth, breaks, counted := 0, 0, 0
	line := func() int {
		breaks, counted = breaks+bytes.Count(out[counted:], []byte("\n")), len(out)
		return breaks + 1
	}
	for len(source) > 0 {
		n := 1
		switch c := source[0]; {
		case c == '#' || bytes.HasPrefix(source, []byte("//")):
			_, source, _ = bytes.Cut(source, []byte("\n"))
			out = append(out, '\n')
			continue
		case bytes.HasPrefix(source, []byte("/*")):
			var comment []byte
			comment, source, _ = bytes.Cut(source[2:], []byte("*/"))
			out = append(append(out, ' '), bytes.Repeat([]byte("\n"), bytes.Count(comment, []byte("\n")))...)
			continue
		case c == '"':
			out, source = appendDOTString(out, source)
			continue
		case c == '<':
			out, source = appendDOTMarkup(out, source)
			continue
		case c == '{':
			if depth++; depth > maxDepth {
				return nil, nil, atLine(line(), errTooDeep)
			}
		case c == '}':
			depth--
		case bytes.HasPrefix(source, []byte("->")) || bytes.HasPrefix(source, []byte("--")):
			n = 2
			if arrows = append(arrows, line()); len(arrows) > maxDOTEdges { // which also bounds the recursion along a chain
				return nil, nil, errDOTEdges
			}
		}
		out, source = append(out, source[:n]...), source[n:]
	}
	return out, arrows, nil
}

// appendDOTString moves a quoted string, with any that are joined to it, from source to out.
func appendDOTString(out, source []byte) (_, rest []byte) {
	out = append(out, '"')
	breaks := 0
	for i := 1; i < len(source); i++ {
		switch {
		case source[i] == '\\' && i+1 < len(source):
			out = append(out, source[i:i+2]...)
			i++
		case source[i] == '\n':
			out = append(out, ' ')
			breaks++
		case source[i] != '"':
			out = append(out, source[i])
		default:
			var join []byte
			if after := bytes.TrimLeft(source[i+1:], " \t\n"); len(after) > 0 && after[0] == '+' {
				join = dotJoin.Find(source[i+1:])
			}
			if join == nil {
				return append(append(out, '"'), bytes.Repeat([]byte("\n"), breaks)...), source[i+1:]
			}
			i, breaks = i+len(join), breaks+bytes.Count(join, []byte("\n"))
		}
	}
	return out, nil
}

// appendDOTMarkup moves an HTML string from source to out, with round brackets for the angle brackets inside it.
func appendDOTMarkup(out, source []byte) (_, rest []byte) {
	out = append(out, '<')
	for i, depth := 1, 1; i < len(source); i++ {
		c := source[i]
		switch {
		case c == '>' && depth == 1:
			return append(out, '>'), source[i+1:]
		case c == '>':
			c, depth = ')', depth-1
		case c == '<':
			c, depth = '(', depth+1
		}
		out = append(out, c)
	}
	return out, nil
}
