package fixed

import "encoding/binary"

// Arena stores one run of bytes for each of its numbered owners. Runs are laid
// end to end, and moved together once the gaps between them outgrow them.
type Arena struct {
	bytes []byte
	runs  []run
	live  int
	limit int
}

// run has a zero start while its owner has no bytes.
type run struct{ start, length int32 }

// Each run follows its owner's number and its length, so that compaction can walk them.
const runHeader = 8

// NewArena makes room for limit bytes among owners numbered from zero.
func NewArena(owners, limit int) *Arena {
	return &Arena{
		bytes: make([]byte, 0, limit+owners*runHeader),
		runs:  make([]run, owners),
		limit: limit,
	}
}

// Get returns an owner's bytes, which stay in place until the next Reserve.
func (a *Arena) Get(owner int) []byte {
	r := a.runs[owner]
	return a.bytes[r.start : r.start+r.length : r.start+r.length]
}

// Reserve gives an owner length bytes to fill, in place of those that it had. If
// they do not fit it returns nil, and the owner keeps the old ones.
func (a *Arena) Reserve(owner, length int) []byte {
	old := a.runs[owner]
	if old.start != 0 && int(old.length) == length {
		return a.Get(owner)
	}
	if a.live-int(old.length)+length > a.limit {
		return nil
	}
	a.Free(owner)
	const slack = 4096
	if len(a.bytes)+runHeader+length > cap(a.bytes) || len(a.bytes) > 2*a.live+slack {
		a.compact()
	}
	a.bytes = binary.BigEndian.AppendUint32(a.bytes, uint32(owner))
	a.bytes = binary.BigEndian.AppendUint32(a.bytes, uint32(length))
	a.runs[owner] = run{start: int32(len(a.bytes)), length: int32(length)}
	a.bytes = a.bytes[:len(a.bytes)+length]
	a.live += length
	return a.Get(owner)
}

// Free drops an owner's bytes.
func (a *Arena) Free(owner int) {
	a.live -= int(a.runs[owner].length)
	a.runs[owner] = run{}
}

// Len is how many bytes the owners have together.
func (a *Arena) Len() int { return a.live }

func (a *Arena) compact() {
	kept := 0
	for at := 0; at < len(a.bytes); {
		owner := binary.BigEndian.Uint32(a.bytes[at:])
		end := at + runHeader + int(binary.BigEndian.Uint32(a.bytes[at+4:]))
		if int(a.runs[owner].start) == at+runHeader {
			a.runs[owner].start = int32(kept + runHeader)
			kept += copy(a.bytes[kept:], a.bytes[at:end])
		}
		at = end
	}
	a.bytes = a.bytes[:kept]
}
