package source

import (
	"encoding/json"
	"errors"
	"strconv"
	"strings"
)

// fieldPath leads to a value in JSON, by keys of objects and indexes of arrays. The empty path is the whole.
type fieldPath []string

// parseFieldPath reads steps with dots between, such as data.users or pages.0.next. A backslash makes the next
// character part of the key. "." and "" are the whole, and a leading dot is allowed, as jq writes it.
func parseFieldPath(written string) (fieldPath, error) {
	written = strings.TrimPrefix(written, ".")
	if written == "" {
		return nil, nil
	}
	var path fieldPath
	var step []byte
	for i := 0; i <= len(written); i++ {
		switch {
		case i == len(written) || written[i] == '.':
			if len(step) == 0 {
				return nil, errors.New("a key between its dots is empty")
			}
			path, step = append(path, string(step)), nil
		case written[i] == '[' || written[i] == ']':
			return nil, errors.New("write keys and indexes with dots between, as in data.0.users")
		case written[i] != '\\':
			step = append(step, written[i])
		case i+1 == len(written):
			return nil, errors.New("it ends in a backslash")
		default:
			i++
			step = append(step, written[i])
		}
	}
	return path, nil
}

// find returns the value at the path in valid JSON, or nil if it is absent or null. It is an error for the path to
// lead through a value that cannot have the next step.
func (p fieldPath) find(value json.RawMessage) (json.RawMessage, error) {
	for _, step := range p {
		if value == nil {
			break
		}
		var object map[string]json.RawMessage
		if json.Unmarshal(value, &object) == nil {
			value = object[step]
			continue
		}
		var array []json.RawMessage
		index, err := strconv.Atoi(step)
		if err != nil || index < 0 || json.Unmarshal(value, &array) != nil {
			return nil, errors.New("the value that should hold " + strconv.Quote(step) + " is not an object")
		}
		if value = nil; index < len(array) {
			value = array[index]
		}
	}
	if string(value) == "null" {
		return nil, nil
	}
	return value, nil
}

// findText returns the string or number at the path, or "" if it is absent or null.
func (p fieldPath) findText(value json.RawMessage) (string, error) {
	found, err := p.find(value)
	if found == nil {
		return "", err
	}
	var t text
	if json.Unmarshal(found, &t) != nil {
		return "", errors.New("it is neither a string nor a number")
	}
	return string(t), nil
}
