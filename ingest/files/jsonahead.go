package files

import (
	"slices"
	"sync"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// A portion is up to portionObjects objects, or about portionBytes of them.
	portionObjects, portionBytes = 512, 128 << 10
	// roundPortions is how many are decoded at a time.
	roundPortions = 64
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

// eventsAhead decodes JSON events on all cores, a round of portions at a time, and hands them out in order.
type eventsAhead struct {
	in       *input
	objects  *objectReader
	options  ingest.Options
	decoders []eventDecoder
	// While the round in hand is handed out, the one ahead is decoded. That ends by itself, so closing need not wait.
	inHand, ahead []portion
	decoding      sync.WaitGroup
	// waiting is the rest of the portion in hand, and later the portions after it.
	waiting []decodedObject
	later   []portion
}

// next returns the next object, which lasts until the next call.
func (a *eventsAhead) next() *decodedObject {
	if len(a.waiting) == 0 {
		if len(a.later) == 0 {
			a.later = a.nextRound()
		}
		a.waiting, a.later = a.later[0].objects, a.later[1:]
	}
	object := &a.waiting[0]
	a.waiting = a.waiting[1:]
	return object
}

// nextRound returns decoded portions. From a pipe that is one object, since more may be slow to come.
func (a *eventsAhead) nextRound() []portion {
	a.inHand = a.read(a.inHand)
	if a.in.file.Once {
		a.decode(a.inHand)
		return a.inHand
	}
	a.decoding.Wait()
	a.inHand, a.ahead = a.ahead, a.inHand
	ahead := a.ahead
	a.decoding.Go(func() { a.decode(ahead) })
	if a.inHand == nil {
		return a.nextRound()
	}
	return a.inHand
}

// read fills a round anew, up to the first error, the end included.
func (a *eventsAhead) read(round []portion) []portion {
	round = slices.Grow(round[:0], roundPortions)[:roundPortions]
	for i := range round {
		s := &round[i]
		s.objects = s.objects[:0]
		for bytes := 0; len(s.objects) < portionObjects && bytes < portionBytes; {
			text, err := a.objects.next()
			s.objects, bytes = append(s.objects, decodedObject{text: text, line: a.objects.start, err: err}), bytes+len(text)
			if err != nil || a.in.file.Once {
				return round[:i+1]
			}
		}
	}
	return round
}

func (a *eventsAhead) decode(round []portion) {
	workers := min(parallel.Workers(0), len(round))
	for len(a.decoders) < workers {
		a.decoders = append(a.decoders, eventDecoder{Decoder: ingest.NewDecoder(a.options)})
	}
	parallel.For(workers, len(round), func(worker, i int) {
		d, objects, changes := &a.decoders[worker], round[i].objects, round[i].changes[:0]
		for j := range objects {
			if o, first := &objects[j], len(changes); o.err == nil {
				d.value = append(d.value[:0], o.text...)
				changes, o.err = d.Decode(changes, ingest.Record{Value: d.value, Now: a.in.settings.Now})
				o.changes = changes[first:]
			}
		}
		round[i].changes = changes
	})
}
