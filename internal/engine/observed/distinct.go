package observed

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"maps"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// maxExact is the most names that are counted exactly.
const maxExact = 1 << 16

// distinct counts different names in bounded memory, by Wegman's adaptive sampling (Flajolet, Computing 1990). It keeps
// the hashes that start with so many zero bits, and asks for one more whenever they grow too many. Its standard error is
// then about 0.5%, and its count does not depend on the order of the names.
type distinct struct {
	zeros  uint8
	hashes map[uint64]struct{}
}

func (d *distinct) add(name string) { d.addHash(xxhash.Sum64String(name)) }

func (d *distinct) addHash(hash uint64) {
	if bits.LeadingZeros64(hash) < int(d.zeros) {
		return
	}
	if d.hashes == nil {
		d.hashes = map[uint64]struct{}{}
	}
	d.hashes[hash] = struct{}{}
	for len(d.hashes) > maxExact {
		d.zeros++
		maps.DeleteFunc(d.hashes, func(hash uint64, _ struct{}) bool { return bits.LeadingZeros64(hash) < int(d.zeros) })
	}
}

func (d *distinct) count() int { return len(d.hashes) << d.zeros }

func (d *distinct) clone() distinct { return distinct{d.zeros, maps.Clone(d.hashes)} }

// MarshalJSON writes, in base 64, the number of zero bits and then the hashes in order, at 8 bytes each.
func (d *distinct) MarshalJSON() ([]byte, error) {
	packed := []byte{d.zeros}
	for _, hash := range slices.Sorted(maps.Keys(d.hashes)) {
		packed = binary.BigEndian.AppendUint64(packed, hash)
	}
	return json.Marshal(packed)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (d *distinct) UnmarshalJSON(text []byte) error {
	var packed []byte
	if err := json.Unmarshal(text, &packed); err != nil {
		return err
	}
	if len(packed)%8 != 1 || packed[0] > 40 {
		return errors.New("a count of responders is damaged")
	}
	*d = distinct{zeros: packed[0]}
	for hash := range slices.Chunk(packed[1:], 8) {
		d.addHash(binary.BigEndian.Uint64(hash))
	}
	return nil
}
