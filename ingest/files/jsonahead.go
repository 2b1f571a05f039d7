package files

import (
	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// A portion is up to portionObjects objects, or about portionBytes of them.
	portionObjects, portionBytes = 512, 128 << 10
	// portionsAhead is how many are decoded at a time.
	portionsAhead = 16
)

// decodedObject is an object's text, and then its changes or what is wrong with it.
type decodedObject struct {
	text    string
	line    int
	changes []snapshot.Change
	err     error
}

// portion is the objects that one core decodes at a time.
type portion struct {
	objects []decodedObject
	changes []snapshot.Change
}

type eventDecoder struct {
	*ingest.Decoder
	value []byte
	_     parallel.Padding
}

// eventsAhead decodes JSON events on all cores, and hands them out in order.
type eventsAhead struct {
	in       *input
	objects  *objectReader
	options  ingest.Options
	decoders []eventDecoder
	portions [portionsAhead]portion
	// waiting is the rest of the portion in hand, and later the portions after it.
	waiting []decodedObject
	later   []portion
}

// next returns the next object, which lasts until the next call.
func (a *eventsAhead) next() *decodedObject {
	if len(a.waiting) == 0 {
		if len(a.later) == 0 {
			a.read()
			a.decode()
		}
		a.waiting, a.later = a.later[0].objects, a.later[1:]
	}
	object := &a.waiting[0]
	a.waiting = a.waiting[1:]
	return object
}

// read fills portions up to the first error, the end included. From a pipe it takes one object, since more may be slow to come.
func (a *eventsAhead) read() {
	for i := range a.portions {
		s := &a.portions[i]
		s.objects, a.later = s.objects[:0], a.portions[:i+1]
		for bytes := 0; len(s.objects) < portionObjects && bytes < portionBytes; {
			text, err := a.objects.next()
			s.objects, bytes = append(s.objects, decodedObject{text: text, line: a.objects.start, err: err}), bytes+len(text)
			if err != nil || a.in.file.Once {
				return
			}
		}
	}
}

func (a *eventsAhead) decode() {
	workers := min(parallel.Workers(0), len(a.later))
	for len(a.decoders) < workers {
		a.decoders = append(a.decoders, eventDecoder{Decoder: ingest.NewDecoder(a.options)})
	}
	parallel.For(workers, len(a.later), func(worker, i int) {
		d, objects, changes := &a.decoders[worker], a.later[i].objects, a.later[i].changes[:0]
		for j := range objects {
			if o, first := &objects[j], len(changes); o.err == nil {
				d.value = append(d.value[:0], o.text...)
				changes, o.err = d.Decode(changes, ingest.Record{Value: d.value, Now: a.in.settings.Now})
				o.changes = changes[first:]
			}
		}
		a.later[i].changes = changes
	})
}
