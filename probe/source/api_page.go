package source

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"unicode/utf8"
)

// locate takes the cursor to be the value for {cursor}, or else a URL that read has vouched for.
func (d *describedAPI) locate(q question) (*url.URL, error) {
	if q.Cursor == "" || d.Paging == pagingCursor {
		return d.template.expand(q.Node, q.Cursor)
	}
	first, err := d.template.expand(q.Node, "")
	if err != nil {
		return nil, err
	}
	return follow(first, q.Cursor)
}

// read fills in only the list of the API's direction, so that the other stays unknown.
func (d *describedAPI) read(q question, r reply) (page, error) {
	body := bytes.TrimSpace(r.body)
	switch {
	case slices.ContainsFunc(d.absences, func(a absence) bool { return a.matches(r) }):
		return page{NotFound: true}, nil
	case r.status == http.StatusNotFound || r.status == http.StatusGone || r.status == http.StatusBadRequest:
		return page{}, fmt.Errorf("%w, which --probe-not-found does not describe", statusError(r.status))
	case r.status != http.StatusOK:
		return page{}, statusError(r.status)
	case !utf8.Valid(body) || !json.Valid(body):
		return page{}, errors.New("the answer is not JSON in UTF-8")
	}
	edges, nameless, err := d.readList(body)
	if err != nil {
		return page{}, err
	}
	p := page{Partial: nameless > 0 || reportsError(body)}
	if d.Direction == "out" {
		p.Out = edges
	} else {
		p.In = edges
	}
	next, err := d.readNext(q, r.header, body)
	p.Next = text(next)
	return p, err
}

// readList returns a list that is not nil, and how many items had no name, as deleted accounts may not.
func (d *describedAPI) readList(body []byte) (edges []pageEdge, nameless int, err error) {
	var items []json.RawMessage
	list, err := d.list.find(body)
	if err != nil || json.Unmarshal(list, &items) != nil {
		return nil, 0, fmt.Errorf("the answer has no list at --probe-list-field %q", cmp.Or(d.ListField, "."))
	}
	edges = make([]pageEdge, 0, len(items))
	for _, item := range items {
		if name, _ := d.name.findText(item); name != "" {
			edges = append(edges, pageEdge{Node: name})
		}
	}
	if len(edges) == 0 && len(items) > 0 {
		return nil, 0, fmt.Errorf("no item has a string or number at --probe-name-field %q", cmp.Or(d.NameField, "."))
	}
	return edges, len(items) - len(edges), nil
}

// reportsError says whether a body has "error" or "errors", by which many APIs mark a list as cut short.
func reportsError(body []byte) bool {
	return slices.ContainsFunc([]string{"error", "errors"}, func(key string) bool {
		value, _ := fieldPath{key}.find(body)
		return !slices.Contains([]string{"", `""`, "[]", "{}", "false", "0"}, string(bytes.Join(bytes.Fields(value), nil)))
	})
}

// readNext returns the cursor of the next page, or "" after the last.
func (d *describedAPI) readNext(q question, header http.Header, body []byte) (next string, err error) {
	link, linkErr := nextLink(header.Values("Link"))
	switch d.Paging {
	case pagingLink:
		if next = link; linkErr != nil {
			return "", linkErr
		}
	case pagingCursor, pagingURL:
		if value, _ := d.next.find(body); string(value) == "0" || string(value) == "false" {
			break
		}
		if next, err = d.next.findText(body); err != nil {
			return "", fmt.Errorf("--probe-next-field %q: %w", d.NextField, err)
		}
	}
	switch {
	case next == "" && link != "":
		return "", errors.New("the Link header gives a next page that would be missed: set --probe-paging link")
	case next == "" || d.Paging == pagingCursor:
		return next, nil
	}
	target, err := d.locate(q)
	if err == nil {
		target, err = follow(target, next)
	}
	if err != nil {
		return "", err
	}
	return target.String(), nil
}
