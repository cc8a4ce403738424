// Package auth signs and verifies IS-IS PDUs, with HMAC-MD5 (RFC 5304) or with
// the SHA family (RFC 5310).
package auth

import (
	"encoding/binary"
	"errors"
	"fmt"

	"manetd/core"
	"manetd/core/internal/digest"
	"manetd/core/isis/internal/pdu"
)

// The first octet of the authentication TLV.
const (
	typeNone    = 0
	typeGeneric = 3
	typeMD5     = 54
)

// MaxTLVSize is the length of the longest authentication TLV.
const MaxTLVSize = 2 + 3 + digest.MaxSize

// The reasons that Verify gives.
const (
	WrongType  = "authentication type"
	UnknownKey = "key ID"
	BadDigest  = "authentication failed"
	BadPurge   = "purge with a body"
)

// Keys is the keys of one link or of the domain. The zero value protects nothing.
type Keys struct {
	keys   []key
	signer *key
}

type key struct {
	*digest.Key
	id   uint16
	kind uint8
}

// New prepares keys. Only it allocates.
func New(configured []core.Key) (Keys, error) {
	k := Keys{keys: make([]key, len(configured))}
	for i, c := range configured {
		prepare, kind := digest.NewShortened, uint8(typeGeneric)
		if c.Algorithm == core.HMACMD5 {
			prepare, kind = digest.New, typeMD5
		}
		prepared, err := prepare(c.Algorithm, c.Secret)
		if err != nil {
			return Keys{}, fmt.Errorf("key %d: %w", c.ID, err)
		}
		k.keys[i] = key{prepared, c.ID, kind}
		if !c.AcceptOnly {
			k.signer = &k.keys[i]
		}
	}
	if len(configured) > 0 && k.signer == nil {
		return Keys{}, errors.New("every key only accepts, so none can sign")
	}
	return k, nil
}

// lead is the length of what comes before the digest in the TLV's value.
func (k *key) lead() int {
	if k.kind == typeMD5 {
		return 1
	}
	return 3
}

func (k *key) filler() digest.Filler {
	if k.kind == typeMD5 {
		return digest.Filler{}
	}
	return digest.Filler{Word: digest.Apad}
}

// Reserve adds the TLV that Sign fills in. It must come right after the header.
func (k *Keys) Reserve(w *pdu.Writer) {
	if k.signer == nil {
		return
	}
	value := w.Reserve(pdu.CodeAuthentication, k.signer.lead()+k.signer.Size())
	value[0] = k.signer.kind
	if k.signer.kind == typeGeneric {
		binary.BigEndian.PutUint16(value[1:], k.signer.id)
	}
}

// Sign fills in the digest. An LSP must be sealed afterward.
func (k *Keys) Sign(p pdu.PDU) {
	if k.signer == nil {
		return
	}
	_, at := locate(p)
	saved := blank(p)
	k.signer.Sign(p, at+k.signer.lead(), k.signer.filler())
	restore(p, saved)
}

// Verify checks a PDU, and leaves it as it was. Without keys it refuses a Hello
// that is signed, whose sender would refuse ours in turn, and passes all else.
func (k *Keys) Verify(p pdu.PDU) pdu.Fault {
	if k.signer == nil && p.Type() != pdu.TypeHello {
		return pdu.Fault{}
	}
	value, at := locate(p)
	if k.signer == nil {
		if value != nil {
			return pdu.Fault{Reason: WrongType, Value: uint64(value[0]), Expected: typeNone}
		}
		return pdu.Fault{}
	}
	fault := pdu.Fault{Reason: WrongType, Expected: uint64(k.signer.kind)}
	if value == nil {
		return fault
	}
	if p.Type() == pdu.TypeLSP && p.Entry().Purged() {
		if code, found := bodyOf(p); found {
			return pdu.Fault{Reason: BadPurge, Value: uint64(code)}
		}
	}
	fault.Value = uint64(value[0])
	defer restore(p, blank(p))
	for i := range k.keys {
		key := &k.keys[i]
		if key.kind != value[0] || len(value) < key.lead() {
			continue
		}
		// RFC 5304 has no key ID, so each of its keys is tried.
		if key.kind == typeGeneric && binary.BigEndian.Uint16(value[1:]) != key.id {
			if fault.Reason == WrongType {
				fault = pdu.Fault{Reason: UnknownKey, Value: uint64(binary.BigEndian.Uint16(value[1:])), Expected: uint64(key.id)}
			}
			continue
		}
		if len(value) == key.lead()+key.Size() && key.Verify(p, at+key.lead(), key.filler()) {
			return pdu.Fault{}
		}
		fault = pdu.Fault{Reason: BadDigest, Value: uint64(key.id), Expected: uint64(key.id)}
	}
	return fault
}

// TypeName names the type in a WrongType fault.
func TypeName(kind uint64) string {
	switch kind {
	case typeNone:
		return "none"
	case typeGeneric:
		return "hmac-sha"
	case typeMD5:
		return "hmac-md5"
	default:
		return fmt.Sprintf("type %d", kind)
	}
}

// locate returns the authentication TLV's value and its offset in the PDU.
func locate(p pdu.PDU) (value []byte, at int) {
	rest := p.TLVs()
	value, _ = rest.Take(pdu.CodeAuthentication)
	return value, len(p) - len(rest) - len(value)
}

// bodyOf finds a TLV that no purge may have. The digest leaves out the lifetime,
// so anyone could else turn a signed LSP into a purge (RFC 5304 2). The two TLVs
// that name a purge's sender are let through, as later routers send them.
func bodyOf(p pdu.PDU) (pdu.Code, bool) {
	for tlvs := p.TLVs(); ; {
		code, _, ok := tlvs.Next()
		if !ok || code != pdu.CodeAuthentication && code != pdu.CodePurgeOriginator && code != pdu.CodeHostname {
			return code, ok
		}
	}
}

// blank zeroes the fields of an LSP that change in flight, and returns what they were.
func blank(p pdu.PDU) (saved pdu.Entry) {
	if p.Type() == pdu.TypeLSP {
		saved = p.Entry()
		p.SetLifetime(0)
		p.SetChecksum(0)
	}
	return saved
}

func restore(p pdu.PDU, saved pdu.Entry) {
	if p.Type() == pdu.TypeLSP {
		p.SetLifetime(saved.Lifetime)
		p.SetChecksum(saved.Checksum)
	}
}
