package source

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// API describes an ordinary JSON API, whose address has {name} in it. A field is written as keys with dots between,
// such as "data.users". docs/probing.md has examples.
type API struct {
	// ListField is where the list lies in a response, and NameField where the name lies in each item. Empty is the whole.
	ListField, NameField string
	// Direction is "out" if the person influences those listed, as with followers, and "in" if they influence the person.
	Direction string
	// Paging is "link" for the Link header, "cursor" if NextField holds the value for {cursor} in the address, "url" if
	// it holds the next page's URL, or "none".
	Paging, NextField string
	// NotFound lists the responses that mean no such user, each as "STATUS" or "STATUS FIELD=TEXT". The field must
	// start with the text.
	NotFound []string
}

const (
	pagingLink   = "link"
	pagingCursor = "cursor"
	pagingURL    = "url"
	pagingNone   = "none"
)

// describedAPI is an [API] and its address, parsed. It is the dialect of that API.
type describedAPI struct {
	API
	template         template
	list, name, next fieldPath
	absences         []absence
}

// absence is one kind of response that means no such user.
type absence struct {
	status int
	field  fieldPath
	prefix string // empty if the status is enough
}

// describesAPI reports whether the source is other than one that keeps our own contract.
func (o Options) describesAPI() bool {
	rest := o.API
	rest.NotFound = nil
	return !o.UsesNATS() && strings.Contains(o.Address, namePlaceholder) || len(o.API.NotFound) > 0 ||
		!reflect.ValueOf(rest).IsZero()
}

func parseAPI(address string, api API) (*describedAPI, error) {
	if !strings.Contains(address, namePlaceholder) {
		return nil, errors.New("the settings that describe an API need a --probe-source URL with {name} in it")
	}
	t, err := parseTemplate(address)
	if err != nil {
		return nil, err
	}
	// Neither the direction nor the paging has a default: a wrong guess would reverse or delete edges.
	switch {
	case api.Direction != "out" && api.Direction != "in":
		return nil, errors.New("--probe-direction must be out, if the API lists a person's followers, or in, if whom they follow")
	case !slices.Contains([]string{pagingLink, pagingCursor, pagingURL, pagingNone}, api.Paging):
		return nil, errors.New("--probe-paging must be link, cursor, url or none")
	case (api.Paging == pagingCursor) != strings.Contains(address, cursorPlaceholder):
		return nil, errors.New("--probe-paging cursor and {cursor} in the --probe-source URL need each other")
	case (api.Paging == pagingCursor || api.Paging == pagingURL) != (api.NextField != ""):
		return nil, errors.New("--probe-next-field is needed with --probe-paging cursor or url, and only then")
	}
	d := &describedAPI{API: api, template: t}
	field := func(key, written string) fieldPath {
		path, cause := parseFieldPath(written)
		if cause != nil {
			err = cmp.Or(err, fmt.Errorf("--probe-%s-field %q: %w", key, written, cause))
		}
		return path
	}
	d.list, d.name, d.next = field("list", api.ListField), field("name", api.NameField), field("next", api.NextField)
	if err != nil {
		return nil, err
	}
	for _, written := range api.NotFound {
		a, err := parseAbsence(written)
		if err != nil {
			return nil, fmt.Errorf("--probe-not-found %q: %w", written, err)
		}
		d.absences = append(d.absences, a)
	}
	return d, nil
}

func parseAbsence(written string) (a absence, err error) {
	status, condition, hasCondition := strings.Cut(strings.TrimSpace(written), " ")
	field, prefix, _ := strings.Cut(condition, "=")
	a.prefix = strings.TrimSpace(prefix)
	a.status, err = strconv.Atoi(status)
	switch {
	case err != nil || hasCondition && a.prefix == "":
		return a, errors.New(`write a status, and perhaps FIELD=TEXT, as in "404 message=Not Found"`)
	case a.status != http.StatusOK && a.status/100 != 4 || a.status == http.StatusUnauthorized ||
		a.status == http.StatusRequestTimeout || a.status == http.StatusTooManyRequests:
		return a, errors.New("that status cannot mean that there is no such user")
	case !hasCondition && a.status != http.StatusNotFound && a.status != http.StatusGone:
		return a, errors.New("that status has other meanings too, so add FIELD=TEXT")
	}
	a.field, err = parseFieldPath(strings.TrimSpace(field))
	return a, err
}

func (a absence) matches(r reply) bool {
	if r.status != a.status {
		return false
	}
	found, _ := a.field.findText(r.body) // A body of another shape has no such text.
	return strings.HasPrefix(found, a.prefix)
}
