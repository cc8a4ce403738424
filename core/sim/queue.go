package sim

import "manetd/core"

// queue is a binary heap of things that are due at some time. Those due
// together leave in the order in which they came.
type queue[T any] struct {
	heap   []queued[T]
	serial uint64
}

type queued[T any] struct {
	at     core.Time
	serial uint64
	item   T
}

func (q *queue[T]) next() core.Time {
	if len(q.heap) == 0 {
		return core.Never
	}
	return q.heap[0].at
}

func (q *queue[T]) push(at core.Time, item T) {
	q.serial++
	q.heap = append(q.heap, queued[T]{at, q.serial, item})
	for child := len(q.heap) - 1; child > 0 && q.lift(child); {
		child = (child - 1) / 2
	}
}

func (q *queue[T]) pop() T {
	item, last := q.heap[0].item, len(q.heap)-1
	q.heap[0], q.heap = q.heap[last], q.heap[:last]
	for child := 1; child < last; child = 2*child + 1 {
		if child+1 < last && q.before(child+1, child) {
			child++
		}
		if !q.lift(child) {
			break
		}
	}
	return item
}

// lift swaps an entry with its parent if it is due earlier.
func (q *queue[T]) lift(child int) bool {
	parent := (child - 1) / 2
	if !q.before(child, parent) {
		return false
	}
	q.heap[child], q.heap[parent] = q.heap[parent], q.heap[child]
	return true
}

func (q *queue[T]) before(i, j int) bool {
	a, b := &q.heap[i], &q.heap[j]
	return a.at < b.at || a.at == b.at && a.serial < b.serial
}
