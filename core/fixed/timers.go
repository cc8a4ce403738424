// Package fixed holds containers whose capacity is set when they are made.
// They never allocate afterward, and touch memory only as they fill.
package fixed

import "math"

// Timers is a set of numbered timers, kept as a binary heap.
type Timers[T ~int64] struct {
	heap []timer[T]
	// place is one more than a timer's position in the heap, or zero.
	place []int32
}

type timer[T ~int64] struct {
	at T
	id int32
}

// NewTimers makes timers numbered from 0 to capacity-1, all stopped.
func NewTimers[T ~int64](capacity int) *Timers[T] {
	return &Timers[T]{heap: make([]timer[T], 0, capacity), place: make([]int32, capacity)}
}

// Set starts a timer, or moves it.
func (t *Timers[T]) Set(id int, at T) {
	if t.place[id] == 0 {
		t.heap = t.heap[:len(t.heap)+1]
		t.place[id] = int32(len(t.heap))
	}
	t.settle(int(t.place[id])-1, timer[T]{at, int32(id)})
}

// SetBy starts a timer unless it is due by then already.
func (t *Timers[T]) SetBy(id int, at T) {
	if at < t.At(id) {
		t.Set(id, at)
	}
}

// Stop stops a timer, if it runs.
func (t *Timers[T]) Stop(id int) {
	position := int(t.place[id]) - 1
	if position < 0 {
		return
	}
	last := t.heap[len(t.heap)-1]
	t.heap = t.heap[:len(t.heap)-1]
	t.place[id] = 0
	if position < len(t.heap) {
		t.settle(position, last)
	}
}

// Running reports whether a timer is set.
func (t *Timers[T]) Running(id int) bool { return t.place[id] != 0 }

// At is when a timer is due, or the largest time if it is stopped.
func (t *Timers[T]) At(id int) T {
	if t.place[id] == 0 {
		return math.MaxInt64
	}
	return t.heap[t.place[id]-1].at
}

// Next is when the first timer is due, or the largest time if none runs.
func (t *Timers[T]) Next() T {
	if len(t.heap) == 0 {
		return math.MaxInt64
	}
	return t.heap[0].at
}

// Pop stops and returns the first timer that is due by now. Timers that are due
// together come in the order of their numbers.
func (t *Timers[T]) Pop(now T) (id int, due bool) {
	if len(t.heap) == 0 || t.heap[0].at > now {
		return 0, false
	}
	id = int(t.heap[0].id)
	t.Stop(id)
	return id, true
}

// Clear stops every timer.
func (t *Timers[T]) Clear() {
	for _, entry := range t.heap {
		t.place[entry.id] = 0
	}
	t.heap = t.heap[:0]
}

func (a timer[T]) before(b timer[T]) bool { return a.at < b.at || a.at == b.at && a.id < b.id }

// settle puts an entry where it belongs, starting from a free position.
func (t *Timers[T]) settle(position int, entry timer[T]) {
	for position > 0 && entry.before(t.heap[(position-1)/2]) {
		t.put(position, t.heap[(position-1)/2])
		position = (position - 1) / 2
	}
	for child := 2*position + 1; child < len(t.heap); child = 2*position + 1 {
		if child+1 < len(t.heap) && t.heap[child+1].before(t.heap[child]) {
			child++
		}
		if !t.heap[child].before(entry) {
			break
		}
		t.put(position, t.heap[child])
		position = child
	}
	t.put(position, entry)
}

func (t *Timers[T]) put(position int, entry timer[T]) {
	t.heap[position] = entry
	t.place[entry.id] = int32(position + 1)
}
