package digest

import (
	"bytes"
	"crypto/hmac"
	"crypto/md5"
	"encoding/hex"
	"hash"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
)

var algorithms = []core.Algorithm{core.HMACMD5, core.HMACSHA1, core.HMACSHA256, core.HMACSHA384, core.HMACSHA512}

func must(key *Key, err error) *Key {
	if err != nil {
		panic(err)
	}
	return key
}

func library(algorithm core.Algorithm, secret, message []byte) []byte {
	mac := hmac.New(func() hash.Hash { return newHash(algorithm) }, secret)
	mac.Write(message)
	return mac.Sum(nil)
}

// These are the leading bytes of test case 2 in RFC 2202 and RFC 4231.
func TestPublishedValues(t *testing.T) {
	for i, want := range []string{"750c783e6ab0b503", "effcdf6ae5eb2fa2", "5bdcc146bf60754e", "af45d2e376484031", "164b7a7bfcf819e2"} {
		sum := must(New(algorithms[i], []byte("Jefe"))).Sum([]byte("what do ya want for nothing?"))
		if got := hex.EncodeToString(sum[:8]); got != want {
			t.Errorf("%v starts with %s, want %s", algorithms[i], got, want)
		}
	}
}

func TestSecretsOfEveryLength(t *testing.T) {
	message := bytes.Repeat([]byte("packet"), 50)
	for _, algorithm := range algorithms {
		for length := range 140 {
			secret := bytes.Repeat([]byte{byte(length)}, length)
			if !bytes.Equal(must(New(algorithm, secret)).Sum(message), library(algorithm, secret, message)) {
				t.Errorf("%v with a secret of %d bytes differs from crypto/hmac", algorithm, length)
			}
			shortened := secret
			if function := newHash(algorithm); length > function.Size() {
				function.Write(secret)
				shortened = function.Sum(nil)
			}
			if !bytes.Equal(must(NewShortened(algorithm, secret)).Sum(message), library(algorithm, shortened, message)) {
				t.Errorf("%v does not shorten a secret of %d bytes as RFC 5709 3.3 says", algorithm, length)
			}
		}
	}
}

func TestSignFillsTheFieldFirst(t *testing.T) {
	key, filler := must(New(core.HMACSHA1, []byte("secret"))), Filler{Lead: []byte{10, 0, 0, 1}, Word: Apad}
	message := []byte("head" + "...................." + "tail")
	key.Sign(message, 4, filler)
	filled := "head\x0a\x00\x00\x01" + "\x87\x8f\xe1\xf3\x87\x8f\xe1\xf3\x87\x8f\xe1\xf3\x87\x8f\xe1\xf3" + "tail"
	want := "head" + string(library(core.HMACSHA1, []byte("secret"), []byte(filled))) + "tail"
	if !key.Verify(message, 4, filler) || string(message) != want {
		t.Fatalf("got %x, want %x", message, want)
	}
	for i := range message {
		if message[i] ^= 1; key.Verify(message, 4, filler) {
			t.Errorf("a change of byte %d went unnoticed", i)
		}
		if message[i] ^= 1; string(message) != want {
			t.Fatal("Verify changed the message")
		}
	}
}

func TestKeyedMD5HashesThePacketAndThePaddedSecret(t *testing.T) {
	message := append([]byte("packet"), make([]byte, md5.Size)...)
	must(NewKeyedMD5([]byte("twelve bytes"))).Sign(message, 6, Filler{Word: Apad})
	if want := md5.Sum([]byte("packettwelve bytes\x00\x00\x00\x00")); !bytes.Equal(message[6:], want[:]) {
		t.Errorf("got %x, want %x", message[6:], want)
	}
	if _, err := NewKeyedMD5(make([]byte, 17)); err == nil {
		t.Error("a secret of 17 bytes was cut short silently")
	}
	if _, err := New(core.KeyedMD5, []byte("secret")); err == nil {
		t.Error("keyed MD5 was taken for an HMAC")
	}
}

func TestSigningAllocatesNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		keys, message := []*Key{must(NewKeyedMD5([]byte("secret")))}, make([]byte, 300)
		for _, algorithm := range algorithms {
			keys = append(keys, must(New(algorithm, []byte("secret"))))
		}
		return func() {
			for i := range 600 {
				keys[i%len(keys)].Sign(message, 200, Filler{Word: Apad})
				keys[i%len(keys)].Verify(message, 200, Filler{Word: Apad})
			}
		}
	})
}
