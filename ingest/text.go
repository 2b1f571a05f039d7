package ingest

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/groundswell/groundswell/snapshot"
)

const (
	textForm     = "[add|remove|dismiss] FROM TO [P] [TIME], or remove_node NODE [TIME]"
	maxTextWords = 5
)

// parseText reads a trimmed, non-empty line. A number from 0 to 1 after an add's names is its probability.
func (d *Decoder) parseText(line []byte) (c snapshot.Change, err error) {
	if line[0] == '[' || line[0] == '"' {
		return c, errors.New("a JSON event must be one object, not an array or a string")
	}
	if bytes.ContainsAny(line, "\r\n") {
		return c, errors.New("the record has several lines; send one event a record")
	}
	var buffer [maxTextWords + 1][]byte
	words := splitWords(buffer[:0], line)
	if op, ok := parseOp(words[0]); ok && startsWithOp(op, words) {
		c.Op, words = op, words[1:]
	}
	names := 2
	if c.Op == snapshot.RemoveNode {
		names = 1
	}
	if len(words) < names {
		return c, notAnEvent(line)
	}
	if c.From, err = d.name(words[0]); err == nil && names == 2 {
		c.To, err = d.name(words[1])
	}
	if err != nil {
		return c, err
	}
	words = words[names:]
	if len(words) > 0 && c.Op == snapshot.Add && (d.options.NeedP || len(words) > 1 || looksLikeProbability(words[0])) {
		if c.P, err = parseProbability(words[0]); err != nil {
			return c, fmt.Errorf("%w: %w", notAnEvent(line), err)
		}
		c.HasP, words = true, words[1:]
	}
	if len(words) > 1 {
		return c, notAnEvent(line)
	}
	if c.HasTime = len(words) == 1; c.HasTime {
		if c.Time, err = parseTime(words[0]); err != nil {
			return c, fmt.Errorf("%w: %w", notAnEvent(line), err)
		}
	}
	return c, nil
}

// startsWithOp tells an operation from a person of that name. "dismiss bob 0.5" is an edge with its probability or
// time, while "dismiss 17 88" is about two numbered people.
func startsWithOp(op snapshot.Op, words [][]byte) bool {
	if op == snapshot.Dismiss && len(words) > 2 && !isPlainInteger(words[1]) {
		_, err := parseTime(words[2])
		return err != nil
	}
	return len(words) > 2 || op == snapshot.RemoveNode
}

func notAnEvent(line []byte) error {
	return fmt.Errorf("%s is neither JSON nor of the form %s", quote(line), textForm)
}

// looksLikeProbability spares the usual third word, a long time, from being parsed twice.
func looksLikeProbability(word []byte) bool {
	if len(word) > 1 && isPlainInteger(word) {
		return false
	}
	_, err := parseProbability(word)
	return err == nil
}

// splitWords fills words, up to its capacity, splitting at tabs if there are any, else at commas, else at spaces.
func splitWords(words [][]byte, line []byte) [][]byte {
	separator := byte(' ')
	if bytes.IndexByte(line, '\t') >= 0 {
		separator = '\t'
	} else if bytes.IndexByte(line, ',') >= 0 {
		separator = ','
	}
	for len(words) < cap(words) {
		end := bytes.IndexByte(line, separator)
		if end < 0 {
			return append(words, line)
		}
		words = append(words, bytes.TrimRight(line[:end], " "))
		line = bytes.TrimLeft(line[end+1:], " ")
	}
	return words
}
