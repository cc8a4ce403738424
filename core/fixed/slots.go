package fixed

// Slots hands out the numbers from 0 to its capacity, for entries of an array
// that the caller keeps. It reuses a number before it takes a new one, so that
// the far end of the array stays untouched.
type Slots struct {
	free []int32
	high int
}

// NewSlots makes a set with every number free.
func NewSlots(capacity int) Slots { return Slots{free: make([]int32, 0, capacity)} }

// Take returns a free number, if there is one.
func (s *Slots) Take() (slot int, ok bool) {
	if last := len(s.free) - 1; last >= 0 {
		slot, s.free = int(s.free[last]), s.free[:last]
		return slot, true
	}
	if s.high == cap(s.free) {
		return 0, false
	}
	s.high++
	return s.high - 1, true
}

// Release frees a number that Take gave out.
func (s *Slots) Release(slot int) { s.free = append(s.free, int32(slot)) }

// Len is how many numbers are taken.
func (s *Slots) Len() int { return s.high - len(s.free) }

// High is above every number that was ever taken.
func (s *Slots) High() int { return s.high }
