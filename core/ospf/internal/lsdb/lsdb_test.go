package lsdb

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

func entry(domain Domain, router core.ID) Entry {
	return Entry{LSAHeader: wire.LSAHeader{Key: wire.Key{Type: 1, Router: router}}, Domain: domain}
}

func (db *DB) text(e Entry) string {
	if slot := db.Find(e.Domain, e.Key); slot != None {
		return string(db.Bytes(slot))
	}
	return "absent"
}

func TestEachDomainHasItsOwnLSAs(t *testing.T) {
	db := New(8, 100)
	domains := map[string]Domain{"link 0": Link(0), "link 1": Link(1), "area 0": Area(0), "area 1": Area(1), "as": AS()}
	for name, domain := range domains {
		db.Install(entry(domain, 1), []byte(name))
	}
	for name, domain := range domains {
		if got, other := db.text(entry(domain, 1)), db.text(entry(domain, 2)); got != name || other != "absent" {
			t.Errorf("%s has %q and %q", name, got, other)
		}
	}
}

func TestSlotStaysUntilRemoval(t *testing.T) {
	db, a, b := New(8, 100), entry(AS(), 1), entry(AS(), 2)
	first := db.Install(a, []byte("one"))
	db.Install(b, []byte("two"))
	a.Sequence++
	if slot := db.Install(a, []byte("longer")); slot != first || *db.Entry(slot) != a || db.text(a) != "longer" || db.Len() != 2 || db.Size() != 9 {
		t.Errorf("slot %d, was %d, has %q, with %d LSAs of %d bytes", slot, first, db.text(a), db.Len(), db.Size())
	}
	db.Remove(first)
	if db.text(a) != "absent" || db.Entry(first).Live() || db.text(b) != "two" || db.Len() != 1 || db.Size() != 3 {
		t.Errorf("%q and %q are left, with %d LSAs of %d bytes", db.text(a), db.text(b), db.Len(), db.Size())
	}
	if slot := db.Install(entry(AS(), 3), nil); slot != first || db.End() != 2 {
		t.Errorf("the next LSA took slot %d below %d", slot, db.End())
	}
}

func TestFullDatabaseChangesNothing(t *testing.T) {
	db, a, b, c := New(2, 8), entry(AS(), 1), entry(AS(), 2), entry(AS(), 3)
	for _, step := range []struct {
		entry      Entry
		text, want string
	}{
		{a, "12345", "12345"}, {b, "1234", "absent"}, {b, "123", "123"}, {a, "123456", "12345"}, {a, "1", "1"}, {c, "1", "absent"},
	} {
		slot := db.Install(step.entry, []byte(step.text))
		if got := db.text(step.entry); got != step.want || (slot == None) != (step.text != step.want) {
			t.Errorf("installing %q gave slot %d and left %q, want %q", step.text, slot, got, step.want)
		}
	}
}

func TestAgeCountsWholeSecondsUpToMaxAge(t *testing.T) {
	e := entry(AS(), 1)
	e.Age, e.Installed = 10, core.Time(time.Minute)
	frozen := e
	frozen.Frozen = true
	for held, want := range map[time.Duration]uint16{0: 10, 1999 * time.Millisecond: 11, time.Hour: wire.MaxAge, 1 << 16 * time.Second: wire.MaxAge} {
		now := e.Installed.Add(held)
		if got, still := e.Header(now).Age, frozen.Header(now).Age; got != want || still != 10 {
			t.Errorf("after %v the age is %d, want %d, and with DoNotAge %d", held, got, want, still)
		}
	}
}
