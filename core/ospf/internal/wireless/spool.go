package wireless

import "encoding/binary"

// spool is a queue of records, each a word and some bytes, within its capacity.
type spool []byte

const spoolOverhead = 6

// add reports whether there was room.
func (s *spool) add(word uint32, data []byte) bool {
	if len(*s)+spoolOverhead+len(data) > cap(*s) {
		return false
	}
	order := binary.BigEndian
	*s = append(order.AppendUint16(order.AppendUint32(*s, word), uint16(len(data))), data...)
	return true
}

// take empties the spool, and returns its records. While those are read, each
// may be added again in its turn.
func (s *spool) take() spool {
	records := *s
	*s = records[:0]
	return records
}

// next removes the first of the records that take returned.
func (s *spool) next() (word uint32, data []byte) {
	records := *s
	end := spoolOverhead + int(binary.BigEndian.Uint16(records[4:]))
	*s = records[end:]
	return binary.BigEndian.Uint32(records), records[spoolOverhead:end]
}
