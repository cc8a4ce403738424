package fixed_test

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"manetd/board/testenv"
	"manetd/core/fixed"
)

// Each test puts a container and a plain map through the same random steps.
const steps = 4000

func generator() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func TestTimersComeInOrderOfTimeThenNumber(t *testing.T) {
	const capacity = 40
	random, timers, model := generator(), fixed.NewTimers[int64](capacity), map[int]int64{}
	for step := range steps {
		id, at := random.IntN(capacity), random.Int64N(30)
		switch old, running := model[id]; random.IntN(5) {
		case 0, 1:
			timers.Set(id, at)
			model[id] = at
		case 2:
			if timers.SetBy(id, at); !running || at < old {
				model[id] = at
			}
		case 3:
			timers.Stop(id)
			delete(model, id)
		case 4:
			order := slices.SortedFunc(maps.Keys(model), func(a, b int) int { return cmp.Or(cmp.Compare(model[a], model[b]), a-b) })
			got, due := timers.Pop(at)
			if due != (len(order) > 0 && model[order[0]] <= at) || due && got != order[0] {
				t.Fatalf("Pop(%d) = %d, %v with %v", at, got, due, model)
			} else if due {
				delete(model, got)
			}
		}
		if step%1000 == 0 {
			timers.Clear()
			clear(model)
		}
		want, running := model[id]
		if !running {
			want = math.MaxInt64
		}
		first := slices.Min(append(slices.Collect(maps.Values(model)), math.MaxInt64))
		if timers.Running(id) != running || timers.At(id) != want || timers.Next() != first {
			t.Fatalf("timer %d is at %d and the first at %d, with %v", id, timers.At(id), timers.Next(), model)
		}
	}
}

func TestArenaKeepsEachOwnersBytesThroughCompaction(t *testing.T) {
	const owners, limit = 20, 2000
	random, arena, model := generator(), fixed.NewArena(owners, limit), [owners][]byte{}
	refused := 0
	for step := range steps {
		owner, length := random.IntN(owners), random.IntN(30)*10
		others := len(bytes.Join(model[:], nil)) - len(model[owner])
		if random.IntN(5) == 0 {
			arena.Free(owner)
			model[owner] = nil
		} else if room := arena.Reserve(owner, length); (room == nil) != (others+length > limit) {
			t.Fatalf("%d bytes beside %d: got room %v", length, others, room != nil)
		} else if room == nil {
			refused++
		} else {
			model[owner] = bytes.Repeat([]byte{byte(step)}, length)
			copy(room, model[owner])
		}
		for owner, want := range model {
			if got := arena.Get(owner); !bytes.Equal(got, want) || cap(got) != len(got) {
				t.Fatalf("step %d: owner %d has %x, want %x", step, owner, got, want)
			}
		}
		if want := len(bytes.Join(model[:], nil)); arena.Len() != want {
			t.Fatalf("Len is %d, want %d", arena.Len(), want)
		}
	}
	if refused == 0 {
		t.Error("the arena was never full")
	}
}

func TestIndexFindsJustItsMembers(t *testing.T) {
	const capacity = 100
	random, index, model := generator(), fixed.NewIndex(capacity), map[int]uint32{}
	for step := range steps {
		slot := random.IntN(capacity)
		hash, member := model[slot]
		switch {
		case step%1000 == 999:
			index.Clear()
			clear(model)
		case !member:
			hash = fixed.Mix(0, random.Uint32N(60)) // Few enough to collide.
			index.Add(slot, hash)
			model[slot] = hash
		case random.IntN(4) == 0:
			index.Remove(slot)
			delete(model, slot)
		}
		var found []int
		for at := index.First(hash); at >= 0; at = index.Next(at) {
			if _, member := model[at]; !member {
				t.Fatalf("slot %d is offered, but is no member", at)
			}
			found = append(found, at)
		}
		for slot := range model {
			if model[slot] == hash && !slices.Contains(found, slot) {
				t.Fatalf("slot %d is not among %v", slot, found)
			}
		}
	}
}

func TestSlotsReuseANumberBeforeTakingANewOne(t *testing.T) {
	slots := fixed.NewSlots(3)
	take := func(want int, room bool) {
		t.Helper()
		if got, ok := slots.Take(); ok != room || ok && got != want {
			t.Errorf("got %d, %v, want %d, %v", got, ok, want, room)
		}
	}
	take(0, true)
	take(1, true)
	slots.Release(0)
	if slots.Len() != 1 || slots.High() != 2 {
		t.Errorf("%d taken below %d, want 1 below 2", slots.Len(), slots.High())
	}
	take(0, true)
	take(2, true)
	take(0, false)
}

func members(set fixed.Bits) (list []int) {
	for n := set.Next(0); n >= 0; n = set.Next(n + 1) {
		list = append(list, n)
	}
	return list
}

func TestBitsAcrossWordBoundaries(t *testing.T) {
	matrix := fixed.NewMatrix(3, 65)
	a, b := matrix.Row(0), matrix.Row(2)
	for _, n := range []int{0, 5, 31, 32, 64} {
		a.Add(n)
	}
	a.Put(5, false)
	for _, n := range []int{31, 33, 64} {
		b.Put(n, true)
	}
	if a.Count() != 4 || a.CountShared(b) != 2 || !a.Intersects(b) || a.Has(33) || !a.Has(32) || a.Empty() || a.Next(65) != -1 {
		t.Errorf("the sets are %v and %v", members(a), members(b))
	}
	if between := matrix.Row(1); !between.Empty() || between.Intersects(a) {
		t.Errorf("the row between them has %v", members(between))
	}
	for _, c := range []struct {
		apply func(fixed.Bits, fixed.Bits)
		want  []int
	}{
		{fixed.Bits.Union, []int{0, 31, 32, 33, 64}}, {fixed.Bits.Subtract, []int{0, 32}}, {fixed.Bits.Intersect, []int{31, 64}},
	} {
		result := slices.Clone(a)
		if c.apply(result, b); !slices.Equal(members(result), c.want) {
			t.Errorf("got %v, want %v", members(result), c.want)
		}
	}
}

func TestFillingAllocatesNothing(t *testing.T) {
	const capacity = 500
	testenv.NoAllocations(t, func() func() {
		timers, arena := fixed.NewTimers[int64](capacity), fixed.NewArena(capacity, 20*capacity)
		index, slots := fixed.NewIndex(capacity), fixed.NewSlots(capacity)
		return func() {
			for round := range 4 {
				for range capacity {
					slot, _ := slots.Take()
					timers.Set(slot, int64(-slot))
					arena.Reserve(slot, 17+round)
					index.Add(slot, fixed.Mix(0, uint32(slot)))
				}
				for slot := range capacity {
					timers.Pop(0)
					index.Remove(slot)
					slots.Release(slot)
				}
			}
		}
	})
}
