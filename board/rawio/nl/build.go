package nl

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// Builder writes messages end to end, for the kernel to take in one write. It
// allocates only if they outgrow the room that it was made with.
type Builder struct {
	data    []byte
	message int
}

// NewBuilder makes a builder with room for size bytes.
func NewBuilder(size int) Builder { return Builder{data: make([]byte, 0, size)} }

// Reset forgets all messages.
func (b *Builder) Reset() { b.data = b.data[:0] }

// Bytes returns the messages so far.
func (b *Builder) Bytes() []byte { return b.data }

// Room is how many more bytes fit without allocating.
func (b *Builder) Room() int { return cap(b.data) - len(b.data) }

// Begin starts a request, and returns its family's fixed header, zeroed, to be
// filled in before the next call. NLM_F_REQUEST is implied.
func (b *Builder) Begin(kind, flags uint16, sequence uint32, header int) []byte {
	b.message = len(b.data)
	room := b.Extend(unix.NLMSG_HDRLEN + header)
	native.PutUint16(room[4:], kind)
	native.PutUint16(room[6:], flags|unix.NLM_F_REQUEST)
	native.PutUint32(room[8:], sequence)
	return room[unix.NLMSG_HDRLEN:]
}

// Extend adds size zeroed bytes and their padding to the current message.
func (b *Builder) Extend(size int) []byte {
	start := len(b.data)
	for range align(size) / 4 {
		b.data = append(b.data, 0, 0, 0, 0)
	}
	native.PutUint32(b.data[b.message:], uint32(len(b.data)-b.message))
	return b.data[start : start+size]
}

// Attribute adds an attribute, and returns its value, zeroed.
func (b *Builder) Attribute(kind uint16, size int) []byte {
	room := b.Extend(unix.NLA_HDRLEN + size)
	native.PutUint16(room, uint16(len(room)))
	native.PutUint16(room[2:], kind)
	return room[unix.NLA_HDRLEN:]
}

// Uint32 adds an integer attribute.
func (b *Builder) Uint32(kind uint16, value uint32) { native.PutUint32(b.Attribute(kind, 4), value) }

// Text adds a string attribute, with its terminator.
func (b *Builder) Text(kind uint16, text string) { copy(b.Attribute(kind, len(text)+1), text) }

// Addr adds an IP address of either family.
func (b *Builder) Addr(kind uint16, addr netip.Addr) {
	octets, size := addr.As16(), addr.BitLen()/8
	copy(b.Attribute(kind, size), octets[len(octets)-size:])
}

// Mark is the position at which the next addition will start.
func (b *Builder) Mark() int { return len(b.data) }

// Enclose makes what was added at mark contain all that was added since. It suits
// anything that starts with a 16-bit length: an attribute, or a struct rtnexthop.
func (b *Builder) Enclose(mark int) { native.PutUint16(b.data[mark:], uint16(len(b.data)-mark)) }
