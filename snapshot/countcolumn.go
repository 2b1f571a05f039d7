package snapshot

// countColumn is a column of numbers that are nearly all small. It takes one byte an entry, and four more in the pages
// that have held a number above 255.
type countColumn struct {
	low  column[uint8]
	high column[uint32] // the rest of each number
}

func (c *countColumn) get(addr address, slot uint32) uint32 {
	return c.high.get(addr, slot) | uint32(c.low.get(addr, slot))
}

func (c *countColumn) set(a *arena, addr address, slot, value uint32) {
	c.low.set(a, addr, slot, uint8(value))
	c.high.set(a, addr, slot, value&^0xff)
}

func (c *countColumn) move(a *arena, dst, src address, n uint32) {
	c.low.move(a, dst, src, n)
	c.high.move(a, dst, src, n)
}

func (c *countColumn) drop(addr address) {
	c.low.drop(addr)
	c.high.drop(addr)
}

func (c *countColumn) share(other *countColumn) {
	c.low.share(&other.low)
	c.high.share(&other.high)
}

func (c *countColumn) bytes() int64 { return int64(c.low.entries) + 4*int64(c.high.entries) }
