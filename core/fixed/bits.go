package fixed

import "math/bits"

// Bits is a set of small numbers. Sets that meet in one call have one length.
type Bits []uint32

// Words is the length of a Bits that holds the numbers below capacity.
func Words(capacity int) int { return (capacity + 31) / 32 }

// NewBits makes an empty set for the numbers below capacity.
func NewBits(capacity int) Bits { return make(Bits, Words(capacity)) }

// Has reports whether n is in the set.
func (b Bits) Has(n int) bool { return b[n>>5]>>(n&31)&1 != 0 }

// Add puts n into the set.
func (b Bits) Add(n int) { b[n>>5] |= 1 << (n & 31) }

// Remove takes n out of the set.
func (b Bits) Remove(n int) { b[n>>5] &^= 1 << (n & 31) }

// Put adds n or removes it.
func (b Bits) Put(n int, member bool) {
	if member {
		b.Add(n)
	} else {
		b.Remove(n)
	}
}

// Empty reports whether the set has no member.
func (b Bits) Empty() bool { return b.Next(0) < 0 }

// Count returns the number of members.
func (b Bits) Count() int { return b.CountShared(b) }

// CountShared returns the number of members that other has too.
func (b Bits) CountShared(other Bits) int {
	count := 0
	for i, word := range b {
		count += bits.OnesCount32(word & other[i])
	}
	return count
}

// Intersects reports whether the sets share a member.
func (b Bits) Intersects(other Bits) bool {
	for i, word := range b {
		if word&other[i] != 0 {
			return true
		}
	}
	return false
}

// Union adds the members of other.
func (b Bits) Union(other Bits) {
	for i, word := range other {
		b[i] |= word
	}
}

// Subtract removes the members of other.
func (b Bits) Subtract(other Bits) {
	for i, word := range other {
		b[i] &^= word
	}
}

// Intersect keeps only the members of other.
func (b Bits) Intersect(other Bits) {
	for i, word := range other {
		b[i] &= word
	}
}

// Next returns the smallest member that is at least from, or -1.
func (b Bits) Next(from int) int {
	for i := from >> 5; i < len(b); i++ {
		word := b[i]
		if i == from>>5 {
			word &= ^uint32(0) << (from & 31)
		}
		if word != 0 {
			return i<<5 + bits.TrailingZeros32(word)
		}
	}
	return -1
}

// Matrix is a set of small numbers for each of its rows.
type Matrix struct {
	words []uint32
	width int
}

// NewMatrix makes rows empty sets for the numbers below columns.
func NewMatrix(rows, columns int) Matrix {
	return Matrix{words: make([]uint32, rows*Words(columns)), width: Words(columns)}
}

// Row returns one of the sets, in place.
func (m Matrix) Row(row int) Bits { return m.words[row*m.width : (row+1)*m.width] }
