// Package digest computes the keyed hashes that authenticate routing packets.
//
// It builds HMAC (RFC 2104) from the plain hashes, because crypto/hmac makes a
// type assertion for each message, and the runtime allocates to cache those.
package digest

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding"
	"encoding/binary"
	"errors"
	"hash"

	"manetd/core"
)

// MaxSize is the length of the longest digest.
const MaxSize = sha512.Size

// Key is a secret that is ready for use. Only making one allocates.
type Key struct {
	hash resumable
	// inner and outer are the hash's states after the two padded keys.
	inner, outer []byte
	// suffix is the secret of keyed MD5, which is no HMAC.
	suffix        []byte
	sum, received [MaxSize]byte
}

type resumable interface {
	hash.Hash
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// New prepares a key as RFC 2104 does, which is what RFC 5304 asks for.
func New(algorithm core.Algorithm, secret []byte) (*Key, error) {
	return prepare(algorithm, secret, hash.Hash.BlockSize)
}

// NewShortened prepares a key as RFC 5310, 5709 and 7166 do: a secret is hashed
// first if it is longer than the digest, not only if it is longer than a block.
func NewShortened(algorithm core.Algorithm, secret []byte) (*Key, error) {
	return prepare(algorithm, secret, hash.Hash.Size)
}

// NewKeyedMD5 prepares a key for RFC 2328 D.4.3, where the secret itself is the
// filler, and the digest is a plain hash.
func NewKeyedMD5(secret []byte) (*Key, error) {
	key := &Key{suffix: make([]byte, md5.Size)}
	if copy(key.suffix, secret) < len(secret) {
		return nil, errors.New("a keyed-md5 secret has at most 16 bytes")
	}
	return key, nil
}

func prepare(algorithm core.Algorithm, secret []byte, longest func(hash.Hash) int) (*Key, error) {
	function, ok := newHash(algorithm).(resumable)
	if !ok {
		return nil, errors.New("unknown authentication algorithm")
	}
	if len(secret) > longest(function) {
		_, _ = function.Write(secret)
		secret = function.Sum(nil)
	}
	inner, innerErr := stateAfter(function, secret, 0x36)
	outer, outerErr := stateAfter(function, secret, 0x5c)
	if err := errors.Join(innerErr, outerErr); err != nil {
		return nil, err
	}
	return &Key{hash: function, inner: inner, outer: outer}, nil
}

func newHash(algorithm core.Algorithm) hash.Hash {
	switch algorithm {
	case core.HMACMD5:
		return md5.New()
	case core.HMACSHA1:
		return sha1.New()
	case core.HMACSHA256:
		return sha256.New()
	case core.HMACSHA384:
		return sha512.New384()
	case core.HMACSHA512:
		return sha512.New()
	default:
		return nil
	}
}

func stateAfter(function resumable, secret []byte, pad byte) ([]byte, error) {
	block := make([]byte, function.BlockSize())
	copy(block, secret)
	for i := range block {
		block[i] ^= pad
	}
	function.Reset()
	_, _ = function.Write(block)
	return function.MarshalBinary()
}

// Size is the length of the digest.
func (k *Key) Size() int {
	if k.suffix != nil {
		return md5.Size
	}
	return k.hash.Size()
}

// Sum returns the HMAC of a message. It is valid until the key is next used.
func (k *Key) Sum(message []byte) []byte { return k.resume(k.outer, k.resume(k.inner, message)) }

func (k *Key) resume(state, data []byte) []byte {
	// A hash takes back any state that it wrote, and any data.
	_ = k.hash.UnmarshalBinary(state)
	_, _ = k.hash.Write(data)
	return k.hash.Sum(k.sum[:0])
}

// Filler says what stands in a message's digest field while the digest is computed.
type Filler struct {
	// Lead comes first, and is an IP source address where there is one.
	Lead []byte
	// Word is repeated after it: Apad, or zero for RFC 5304.
	Word uint32
}

// Apad is the filler word of RFC 5310, 5709, 7166 and 7474.
const Apad = 0x878fe1f3

// Sign writes the digest of a message into its own Size bytes at offset.
func (k *Key) Sign(message []byte, offset int, filler Filler) {
	field := message[offset : offset+k.Size()]
	if k.suffix != nil {
		copy(field, k.suffix)
		*(*[md5.Size]byte)(field) = md5.Sum(message)
		return
	}
	for i := copy(field, filler.Lead); i < len(field); i += 4 {
		binary.BigEndian.PutUint32(field[i:], filler.Word)
	}
	copy(field, k.Sum(message))
}

// Verify reports whether a message holds the digest that Sign would write. It
// writes to the message, but leaves it as it was.
func (k *Key) Verify(message []byte, offset int, filler Filler) bool {
	field := message[offset : offset+k.Size()]
	received := k.received[:copy(k.received[:], field)]
	k.Sign(message, offset, filler)
	same := subtle.ConstantTimeCompare(field, received) == 1
	copy(field, received)
	return same
}
