// Package auth signs and verifies OSPF packets: by RFC 7166 in version 3, and by
// RFC 2328 appendix D, RFC 5709 and RFC 7474 in version 2.
package auth

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"manetd/core"
	"manetd/core/internal/digest"
	"manetd/core/ospf/internal/wire"
)

// scheme is a layout of authentication data. Those of version 2 have the
// numbers of their authentication types.
type scheme uint8

const (
	trailer       scheme = wire.TrailerHMAC
	cryptographic scheme = 2
	extended      scheme = 3
)

// protocolID is what follows a secret (RFC 7166 4.4, RFC 7474 6).
func (s scheme) protocolID() []byte {
	switch s {
	case trailer:
		return []byte{0, 1}
	case extended:
		return []byte{0, 3}
	default:
		return nil
	}
}

// Keyring is the keys of one interface. A nil one means no authentication.
type Keyring struct {
	scheme scheme
	keys   []key
	signer *key
	// manet is set where every sender keeps its numbers rising, as this one does.
	manet bool
	hold  core.Duration
	// floodsFrom is our address, once it has signed a Link State Flood.
	floodsFrom core.ID
}

type key struct {
	*digest.Key
	id uint16
	// unshortened is how BIRD prepares a secret of more than longest bytes. It
	// serves only to name that mismatch, and is nil for a shorter secret.
	unshortened *digest.Key
	longest     int
}

// NewKeyring prepares an interface's keys, or returns nil if it has none.
func NewKeyring(protocol core.Protocol, config *core.InterfaceConfig) (*Keyring, error) {
	if len(config.Keys) == 0 {
		return nil, nil //nolint:nilnil // A nil keyring is a usable one.
	}
	k := &Keyring{scheme: trailer, manet: config.Type == core.MANET, hold: config.DeadInterval}
	if protocol == core.OSPFv2 {
		if k.scheme = cryptographic; config.ExtendedSequence {
			k.scheme = extended
		}
	}
	k.keys = make([]key, 0, len(config.Keys))
	for _, configured := range config.Keys {
		prepared, err := k.prepare(configured)
		if err != nil {
			return nil, fmt.Errorf("key %d: %w", configured.ID, err)
		}
		if k.keys = append(k.keys, prepared); !configured.AcceptOnly {
			k.signer = &k.keys[len(k.keys)-1]
		}
	}
	if k.signer == nil {
		return nil, errors.New("every key is accept-only, so none is left to sign with")
	}
	return k, nil
}

func (k *Keyring) prepare(configured core.Key) (key, error) {
	if err := k.check(configured); err != nil {
		return key{}, err
	}
	prepared, secret := key{id: configured.ID}, slices.Concat(configured.Secret, k.scheme.protocolID())
	var err error
	if configured.Algorithm == core.KeyedMD5 {
		prepared.Key, err = digest.NewKeyedMD5(secret)
		return prepared, err
	}
	if prepared.Key, err = digest.NewShortened(configured.Algorithm, secret); err == nil && len(secret) > prepared.Size() {
		prepared.longest = prepared.Size() - len(k.scheme.protocolID())
		prepared.unshortened, err = digest.New(configured.Algorithm, secret)
	}
	return prepared, err
}

func (k *Keyring) check(configured core.Key) error {
	switch {
	case len(configured.Secret) == 0:
		return errors.New("its secret is empty")
	case k.find(uint32(configured.ID)) != nil:
		return errors.New("another key has the same ID")
	case k.scheme == cryptographic && configured.ID > math.MaxUint8:
		return errors.New("OSPFv2 has IDs up to 255, unless it has extended sequence numbers")
	case configured.Algorithm == core.HMACMD5:
		return errors.New("hmac-md5 is for IS-IS alone")
	case configured.Algorithm == core.KeyedMD5 && (k.scheme != cryptographic || k.manet):
		return errors.New("keyed-md5 is for OSPFv2 on a wire, without extended sequence numbers")
	}
	return nil
}

func (k *Keyring) find(id uint32) *key {
	for i := range k.keys {
		if uint32(k.keys[i].id) == id {
			return &k.keys[i]
		}
	}
	return nil
}

// Overhead is the number of bytes that signing adds to a packet.
func (k *Keyring) Overhead() int {
	if k == nil {
		return 0
	}
	return k.scheme.preamble() + k.signer.Size()
}

// Options are those that Hellos and Database Descriptions must have.
func (k *Keyring) Options() wire.Options {
	if k == nil || k.scheme != trailer {
		return 0
	}
	return wire.OptionAT
}
