package grow

// Tally is a sum for each of some small keys, which can be cleared in the time it took to fill. It takes 4 bytes for
// each key below its bound. Only its methods may change its fields.
type Tally[K ~uint32] struct {
	Sums []float32
	// Keys are those with a sum, in the order first added to.
	Keys []K
}

// Reset clears the sums, and makes room for keys below a bound.
func (t *Tally[K]) Reset(bound int) {
	for _, key := range t.Keys {
		t.Sums[key] = 0
	}
	t.Sums, t.Keys = To(t.Sums, bound), t.Keys[:0]
}

// Add adds an amount that is not negative. A key whose sum is still zero is listed again.
func (t *Tally[K]) Add(key K, amount float32) {
	if t.Sums[key] == 0 {
		t.Keys = append(t.Keys, key)
	}
	t.Sums[key] += amount
}
