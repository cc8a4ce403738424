package nl_test

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"manetd/board/rawio/nl"
)

var address = netip.MustParseAddr("192.0.2.1")

// reference is one message as package netlink writes it.
func reference(t testing.TB) []byte {
	encoder := netlink.NewAttributeEncoder()
	encoder.String(1, "wlan0")
	encoder.Nested(2, func(inner *netlink.AttributeEncoder) error {
		inner.Uint32(3, 0x01020304)
		inner.Bytes(4, address.AsSlice())
		return nil
	})
	attributes, err := encoder.Encode()
	if err != nil {
		t.Fatal(err)
	}
	body := append([]byte{7, 0, 0, 0}, attributes...)
	data, err := netlink.Message{Data: body, Header: netlink.Header{
		Length: uint32(unix.NLMSG_HDRLEN + len(body)), Type: 24, Flags: netlink.Request | netlink.Create, Sequence: 9,
	}}.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestBuilderAgreesWithPackageNetlink(t *testing.T) {
	b := nl.NewBuilder(8)
	for range 2 {
		b.Begin(24, unix.NLM_F_CREATE, 9, 1)[0] = 7
		b.Text(1, "wlan0")
		mark := b.Mark()
		b.Attribute(2|unix.NLA_F_NESTED, 0)
		b.Uint32(3, 0x01020304)
		b.Addr(4, address)
		b.Enclose(mark)
	}
	if want := bytes.Repeat(reference(t), 2); !bytes.Equal(b.Bytes(), want) {
		t.Errorf("got  %x\nwant %x", b.Bytes(), want)
	}
}

func TestWalkReadsWhatPackageNetlinkWrote(t *testing.T) {
	data := reference(t)
	messages := nl.WalkMessages(append(data, data[:len(data)-1]...))
	if !messages.Next() || messages.Type != 24 || messages.Sequence != 9 || messages.Errno() != 0 {
		t.Fatalf("got %+v", messages.Message)
	}
	attrs := messages.Attributes(1)
	if !attrs.Next() || attrs.Type != 1 || string(attrs.Text()) != "wlan0" || attrs.Addr().IsValid() || !attrs.Next() || attrs.Type != 2 {
		t.Fatalf("got %+v", attrs)
	}
	if inner := attrs.Nested(); !inner.Next() || inner.Uint32() != 0x01020304 || !inner.Next() || inner.Addr() != address || inner.Next() {
		t.Errorf("got %+v", inner)
	}
	if attrs.Next() || messages.Next() {
		t.Error("the walk went on into a truncated message")
	}
}

// walk returns how many bytes the attributes and their headers take.
func walk(attrs nl.Attributes) (size int) {
	for attrs.Next() {
		attrs.Uint32()
		attrs.Addr()
		size += unix.NLA_HDRLEN + max(len(attrs.Text()), walk(attrs.Nested()))
	}
	return size
}

func FuzzWalk(f *testing.F) {
	f.Add(reference(f), uint8(1))
	f.Add(reference(f)[:20], uint8(200))
	f.Fuzz(func(t *testing.T, data []byte, header uint8) {
		size := 0
		for messages := nl.WalkMessages(data); messages.Next(); {
			_ = messages.Errno()
			size += unix.NLMSG_HDRLEN + walk(messages.Attributes(int(header)))
		}
		if size > len(data) {
			t.Errorf("%d bytes were read from %d", size, len(data))
		}
	})
}
