package ingest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
	"github.com/groundswell/groundswell/ingest/internal/social"
	"github.com/groundswell/groundswell/snapshot"
)

// maxPairs bounds the edges that the lists in one record stand for.
const maxPairs = 1 << 18

func isSingle(end *fastjson.Value) bool { return end != nil && end.Type() != fastjson.TypeArray }

// decodeSeveral reads an object that has no single name at each end: one with lists, a tweet, or a faulty event.
func (d *Decoder) decodeSeveral(
	dst []snapshot.Change, object *fastjson.Value, fields row, op snapshot.Op, r *Record,
) ([]snapshot.Change, error) {
	f := &d.options.Fields
	sources, hasFrom := jsonpath.All(nil, object, f.From)
	targets, hasTo := jsonpath.All(nil, object, f.To)
	switch {
	case hasFrom && hasTo:
	case social.Recognise(object) != social.Other: // a tweet need not respond to anyone
		return dst, nil
	case hasFrom:
		return nil, missingField(f.To)
	default:
		return nil, missingField(f.From)
	}
	if len(sources)*len(targets) > maxPairs {
		return nil, fmt.Errorf("the lists make %d edges; the limit is %d", len(sources)*len(targets), maxPairs)
	}
	for _, fields.from = range sources {
		for _, fields.to = range targets {
			c, err := d.readChange(&fields, op)
			if err == nil {
				dst, err = d.emit(dst, c, r)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return dst, nil
}

// decodePosts reads tweets or a Jetstream event. A page lists its tweets newest first, so it is put in time order.
func (d *Decoder) decodePosts(
	dst []snapshot.Change, object *fastjson.Value, form social.Form, r *Record,
) ([]snapshot.Change, error) {
	kinds, err := social.ParseKinds(d.options.Kinds)
	if err != nil {
		return nil, err
	}
	selection, start := social.Selection{Kinds: kinds, ByID: d.options.NameBy == NameByID}, len(dst)
	err = social.Read(object, form, d.where.Keeps, func(post *social.Post) error {
		author, sources, _, err := selection.Edges(nil, post)
		if err != nil || len(sources) == 0 {
			return err
		}
		c := snapshot.Change{HasTime: post.Time != ""}
		if c.HasTime {
			if c.Time, err = parseAnyTime([]byte(post.Time), d.options.DateOrder); err != nil {
				return err
			}
		}
		if c.To, err = d.name([]byte(author)); err != nil {
			return err
		}
		for _, source := range sources {
			if c.From, err = d.name([]byte(source)); err != nil {
				return err
			}
			if dst, err = d.emit(dst, c, r); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(dst[start:], func(a, b snapshot.Change) int { return cmp.Compare(a.Time, b.Time) })
	return dst, nil
}
