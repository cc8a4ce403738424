// Package fletcher is the checksum of ISO 8473, which protects OSPF's LSAs and
// IS-IS's LSPs.
package fletcher

// Set computes the checksum of data, stores it in the two bytes at offset, and
// returns it. Neither byte is ever zero.
func Set(data []byte, offset int) uint16 {
	data[offset], data[offset+1] = 0, 0
	plain, weighted := sums(data)
	after := uint32(len(data)-offset-1) % 255
	high := (after*plain + 255 - weighted) % 255
	if high == 0 {
		high = 255
	}
	low := 255 - (plain+high)%255
	data[offset], data[offset+1] = byte(high), byte(low)
	return uint16(high<<8 | low)
}

// Valid reports whether data, with its checksum in place, is intact. Data that
// is all zeros passes, so callers refuse a checksum field of zero themselves.
func Valid(data []byte) bool {
	plain, weighted := sums(data)
	return plain == 0 && weighted == 0
}

// The weighted sum of this many bytes still fits in 32 bits.
const longestRun = 5800

func sums(data []byte) (plain, weighted uint32) {
	for len(data) > 0 {
		run := data[:min(len(data), longestRun)]
		data = data[len(run):]
		for ; len(run) >= 4; run = run[4:] {
			a, b, c, d := uint32(run[0]), uint32(run[1]), uint32(run[2]), uint32(run[3])
			weighted += 4*(plain+a) + 3*b + 2*c + d
			plain += a + b + c + d
		}
		for _, octet := range run {
			plain += uint32(octet)
			weighted += plain
		}
		plain, weighted = plain%255, weighted%255
	}
	return plain, weighted
}
