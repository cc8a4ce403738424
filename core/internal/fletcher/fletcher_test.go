package fletcher

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// byDefinition is the test of ISO 8473 annex C, with no deferred reduction.
func byDefinition(data []byte) bool {
	c0, c1 := 0, 0
	for _, octet := range data {
		c0 = (c0 + int(octet)) % 255
		c1 = (c1 + c0) % 255
	}
	return c0 == 0 && c1 == 0
}

func TestSetMakesBothSumsZero(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, length := range []int{2, 3, 18, 255, 256, 1499, longestRun, longestRun + 1, 65535} {
		for round := range 8 {
			data := bytes.Repeat([]byte{0xff}, length)
			for i := 0; round > 0 && i < length; i++ {
				data[i] = byte(random.Uint32())
			}
			offset := random.IntN(length - 1)
			sum := Set(data, offset)
			if !byDefinition(data) || !Valid(data) {
				t.Fatalf("%d bytes with %#04x at %d do not verify", length, sum, offset)
			}
			if data[offset] == 0 || data[offset+1] == 0 || sum != uint16(data[offset])<<8|uint16(data[offset+1]) {
				t.Fatalf("returned %#04x and stored % x", sum, data[offset:offset+2])
			}
		}
	}
}

func TestValidNoticesEveryFlippedBit(t *testing.T) {
	data := []byte("twenty-three good bytes")
	Set(data, 14)
	for bit := range 8 * len(data) {
		data[bit/8] ^= 1 << (bit % 8)
		if Valid(data) {
			t.Errorf("bit %d went unnoticed", bit)
		}
		data[bit/8] ^= 1 << (bit % 8)
	}
}
