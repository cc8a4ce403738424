package wire

// LLS is the TLVs of a link-local signaling block (RFC 5613), already validated.
type LLS []byte

const (
	// LLSHeaderLength is what Finish adds to the TLVs of an LLS block.
	LLSHeaderLength = 4
	// ExtendedOptionsTLV is the type of the Extended Options and Flags TLV.
	ExtendedOptionsTLV = 1

	tlvHeaderLength = 4
)

// Next returns the first TLV of a block that is not empty, and the others.
func (l LLS) Next() (kind uint16, value []byte, rest LLS) {
	end := tlvHeaderLength + int(get16(l[2:]))
	return get16(l), l[tlvHeaderLength:end], l[padded(end):]
}

// Find returns the value of the first TLV of a kind.
func (l LLS) Find(kind uint16) (value []byte, ok bool) {
	for len(l) > 0 {
		var found uint16
		if found, value, l = l.Next(); found == kind {
			return value, true
		}
	}
	return nil, false
}

// ExtendedOptions returns the bits of RFC 5613 2.4, or zero if there are none.
func (l LLS) ExtendedOptions() uint32 {
	if value, _ := l.Find(ExtendedOptionsTLV); len(value) >= 4 {
		return get32(value)
	}
	return 0
}

// BeginTLV starts a TLV whose value the caller appends, up to EndTLV.
func BeginTLV(buf []byte, kind uint16) (out []byte, start int) {
	return append32(buf, uint32(kind)<<16), len(buf)
}

// EndTLV sets the length of the TLV that began at start, and pads it.
func EndTLV(buf []byte, start int) []byte {
	put16(buf[start+2:], uint16(len(buf)-start-tlvHeaderLength))
	for (len(buf)-start)%4 != 0 {
		buf = append(buf, 0)
	}
	return buf
}

// AppendTLV writes a TLV whose value is one word.
func AppendTLV(buf []byte, kind uint16, word uint32) []byte {
	return append32(append32(buf, uint32(kind)<<16|4), word)
}

// checkTLVs validates that TLVs fill data exactly.
func checkTLVs(data []byte) Fault {
	for len(data) > 0 {
		length := tlvHeaderLength
		if len(data) >= length {
			length += padded(int(get16(data[2:])))
		}
		if length > len(data) {
			return mismatch("bad-tlv-length", length, len(data))
		}
		data = data[length:]
	}
	return Fault{}
}

// splitLLS parts what follows a packet into its LLS block and the rest.
func splitLLS(data []byte) (block, rest []byte, fault Fault) {
	if len(data) < LLSHeaderLength {
		return nil, nil, mismatch("bad-lls-length", len(data), LLSHeaderLength)
	}
	length := 4 * int(get16(data[2:]))
	if length < LLSHeaderLength || length > len(data) {
		return nil, nil, mismatch("bad-lls-length", length, len(data))
	}
	return data[:length], data[length:], Fault{}
}

func appendLLS(buf, tlvs []byte, signed bool) []byte {
	start := len(buf)
	buf = append(append32(buf, uint32(LLSHeaderLength+len(tlvs))/4), tlvs...)
	if !signed {
		put16(buf[start:], checksum(sumOf(buf[start:])))
	}
	return buf
}
