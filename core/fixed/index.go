package fixed

// Index finds entries of an array that the caller keeps, by a hash of their
// keys. Its buckets double as it fills, within room that is reserved at the
// start. Look an entry up like this:
//
//	for slot := index.First(hash); slot >= 0; slot = index.Next(slot) {
//		if entries[slot].key == key { ... }
//	}
type Index struct {
	// Buckets and chains hold one more than a slot, so that zero is the end.
	buckets []int32
	chain   []chained
	count   int
}

type chained struct {
	hash uint32
	next int32
}

// NewIndex makes an index for the slots below capacity.
func NewIndex(capacity int) Index {
	room := 1
	for room < capacity {
		room *= 2
	}
	return Index{buckets: make([]int32, 1, room), chain: make([]chained, capacity)}
}

// Mix folds one more word into a hash.
func Mix(hash, word uint32) uint32 {
	hash = (hash ^ word) * 0x9e3779b1
	return hash ^ hash>>15
}

// First returns the first slot that may have this hash, or -1.
func (x *Index) First(hash uint32) int { return int(*x.bucket(hash)) - 1 }

// Next returns the candidate after slot, or -1.
func (x *Index) Next(slot int) int { return int(x.chain[slot].next) - 1 }

// Add enters a slot that is not in the index.
func (x *Index) Add(slot int, hash uint32) {
	if x.count++; x.count > len(x.buckets) {
		x.grow()
	}
	x.link(slot, hash)
}

// Remove takes out a slot that is in the index.
func (x *Index) Remove(slot int) {
	at := x.bucket(x.chain[slot].hash)
	for int(*at) != slot+1 {
		at = &x.chain[*at-1].next
	}
	*at = x.chain[slot].next
	x.count--
}

// Clear empties the index.
func (x *Index) Clear() {
	clear(x.buckets)
	x.count = 0
}

func (x *Index) bucket(hash uint32) *int32 { return &x.buckets[hash&uint32(len(x.buckets)-1)] }

func (x *Index) link(slot int, hash uint32) {
	head := x.bucket(hash)
	x.chain[slot] = chained{hash: hash, next: *head}
	*head = int32(slot + 1)
}

func (x *Index) grow() {
	old := len(x.buckets)
	x.buckets = x.buckets[:2*old]
	for bucket := range old {
		next := x.buckets[bucket]
		x.buckets[bucket] = 0
		for next != 0 {
			slot := int(next) - 1
			next = x.chain[slot].next
			x.link(slot, x.chain[slot].hash)
		}
	}
}
