package snapshot

// nodeSet is a set of nodes in one bit each, so that even a large graph's stays in the cache.
type nodeSet []uint64

func (s nodeSet) has(v Node) bool { return s[v>>6]>>(v&63)&1 != 0 }
func (s nodeSet) add(v Node)      { s[v>>6] |= 1 << (v & 63) }
func (s nodeSet) remove(v Node)   { s[v>>6] &^= 1 << (v & 63) }
