package wireless

import (
	"testing"

	"manetd/core/ospf/internal/wire"
)

func TestFloodNumbersPassOnceAcrossTheWrap(t *testing.T) {
	var entry origin
	for _, step := range []struct {
		number uint16
		want   bool
	}{
		{65534, true}, {65534, false}, {1, true}, {65535, true}, {65535, false}, {65534, false},
		{65, true}, {2, true}, {0, false}, {40000, false}, {30000, true}, {29999, true}, {65, false},
	} {
		if got := entry.admit(step.number); got != step.want {
			t.Fatalf("number %d: got %v", step.number, got)
		}
	}
}

func TestAFullDuplicateTableRecoversAsEntriesExpire(t *testing.T) {
	table := newOrigins(2)
	table.add(1).heardAt, table.add(2).heardAt = 10, 20
	if table.add(3) != nil || table.find(1, 9) == nil {
		t.Fatal("a newcomer pushed an entry out")
	}
	if table.expire(10); table.find(1, 0) != nil || table.find(2, 10) == nil || table.add(3) == nil {
		t.Error("want only the first entry gone")
	}
}

func TestASpoolKeepsOrderAndRefusesWhatDoesNotFit(t *testing.T) {
	s := make(spool, 0, 3*spoolOverhead+6)
	if !s.add(1, []byte("a")) || !s.add(2, []byte("bb")) || s.add(3, []byte("dddd")) || !s.add(3, []byte("ccc")) {
		t.Fatal("want room for six bytes in three records")
	}
	for records := s.take(); len(records) > 0; {
		if word, data := records.next(); word > 1 {
			s.add(word-1, data)
		}
	}
	if want := "\x00\x00\x00\x01\x00\x02bb\x00\x00\x00\x02\x00\x03ccc"; string(s) != want {
		t.Errorf("got %q, want %q", s, want)
	}
}

func FuzzBodies(f *testing.F) {
	f.Add([]byte("\xff\xff\x00\x00\x00\x02\x02\x01\x00\x00\x00\x06\x01\x01\x01\x00" + "aaaassssmmmm"))
	lsa := wire.V2().AppendRouter(wire.V2().BeginLSA(nil, wire.Key{Type: 1, ID: 7, Router: 7}, 0), 0, 0, nil, nil)
	wire.Seal(lsa, 1)
	f.Add(append([]byte("\x00\x01\x00\x09\x00\x00\x00\x01"), lsa...))
	f.Fuzz(func(t *testing.T, body []byte) {
		if h, fault := readHello(body); !fault.Failed() {
			if again := h.appendTo(nil); len(again) != len(body) || string(again[helloFixedLength:]) != string(body[helloFixedLength:]) {
				t.Errorf("the Hello %x was written back as %x", body, again)
			}
		}
		if read, fault := readFlood(wire.V2(), 7, body); !fault.Failed() {
			again := countLSAs(append(read.appendFixed(make([]byte, wire.V2HeaderLength)), read.lsas...))
			if string(again[wire.V2HeaderLength:]) != string(body) {
				t.Errorf("the flood %x was written back as %x", body, again)
			}
		}
	})
}
