package auth_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"hash"
	"slices"
	"testing"

	"manetd/core"
	"manetd/core/isis/internal/auth"
	"manetd/core/isis/internal/pdu"
)

func keys(t testing.TB, configured ...core.Key) *auth.Keys {
	t.Helper()
	k, err := auth.New(configured)
	if err != nil {
		t.Fatal(err)
	}
	return &k
}

func key(id uint16, algorithm core.Algorithm, secret string) core.Key {
	return core.Key{ID: id, Algorithm: algorithm, Secret: []byte(secret)}
}

func signedLSP(k *auth.Keys, lifetime uint16, body pdu.Code) pdu.PDU {
	w := pdu.NewWriter(200)
	w.LSP(200, pdu.Entry{ID: 0x10000, Sequence: 3, Lifetime: lifetime}, false)
	k.Reserve(&w)
	w.Reserve(body, 0)
	lsp := w.Finish()
	k.Sign(lsp)
	lsp.Seal()
	return lsp
}

func signedHello(k *auth.Keys) pdu.PDU {
	w := pdu.NewWriter(200)
	w.Hello(200, 1, 30, 1)
	k.Reserve(&w)
	w.Pad()
	hello := w.Finish()
	k.Sign(hello)
	return hello
}

// The expected digests follow RFC 5304 2 and RFC 5310 3.3, through crypto/hmac.
func TestDigestsFollowRFC5304And5310(t *testing.T) {
	for algorithm, function := range map[core.Algorithm]func() hash.Hash{
		core.HMACMD5: md5.New, core.HMACSHA1: sha1.New, core.HMACSHA256: sha256.New,
		core.HMACSHA384: sha512.New384, core.HMACSHA512: sha512.New,
	} {
		for _, secret := range []string{"short", "a secret of forty bytes, more or less..."} {
			lsp := signedLSP(keys(t, key(0x0102, algorithm, secret)), 1200, pdu.CodeNeighbors)
			size, material := function().Size(), []byte(secret)
			lead, filler := []byte{10, byte(3 + size), 3, 1, 2}, []byte{0x87, 0x8f, 0xe1, 0xf3}
			if algorithm == core.HMACMD5 {
				lead, filler = []byte{10, 17, 54}, make([]byte, 4)
			} else if len(material) > size {
				shorter := function()
				shorter.Write(material)
				material = shorter.Sum(nil)
			}
			text := slices.Concat(lsp[:27], lead, bytes.Repeat(filler, size/4), []byte{22, 0})
			text[10], text[11], text[24], text[25] = 0, 0, 0, 0
			mac := hmac.New(function, material)
			mac.Write(text)
			if got, want := lsp[27:len(lsp)-2], mac.Sum(lead); !bytes.Equal(got, want) {
				t.Errorf("%s, %q:\n got % x\nwant % x", algorithm, secret, got, want)
			}
		}
	}
}

func TestVerifyNamesWhatDiffers(t *testing.T) {
	sha, md := key(1, core.HMACSHA256, "one"), key(1, core.HMACMD5, "one")
	none := keys(t)
	for _, c := range []struct {
		name         string
		theirs, ours *auth.Keys
		want         pdu.Fault
	}{
		{"the same key", keys(t, sha), keys(t, sha), pdu.Fault{}},
		{"one of several", keys(t, sha), keys(t, md, sha, key(2, core.HMACSHA1, "two")), pdu.Fault{}},
		{"the second MD5 key", keys(t, md), keys(t, key(2, core.HMACMD5, "two"), md), pdu.Fault{}},
		{"unsigned", none, keys(t, sha), pdu.Fault{Reason: auth.WrongType, Value: 0, Expected: 3}},
		{"signed", keys(t, md), none, pdu.Fault{Reason: auth.WrongType, Value: 54, Expected: 0}},
		{"MD5", keys(t, md), keys(t, sha), pdu.Fault{Reason: auth.WrongType, Value: 54, Expected: 3}},
		{"another ID", keys(t, key(7, core.HMACSHA256, "one")), keys(t, sha), pdu.Fault{Reason: auth.UnknownKey, Value: 7, Expected: 1}},
		{"another secret", keys(t, key(1, core.HMACSHA256, "two")), keys(t, sha), pdu.Fault{Reason: auth.BadDigest, Value: 1, Expected: 1}},
		{"another hash", keys(t, key(1, core.HMACSHA1, "one")), keys(t, sha), pdu.Fault{Reason: auth.BadDigest, Value: 1, Expected: 1}},
	} {
		if got := c.ours.Verify(signedHello(c.theirs)); got != c.want {
			t.Errorf("%s: got %+v, want %+v", c.name, got, c.want)
		}
	}
}

func TestSignedLSPMayAgeButNotBecomeAPurge(t *testing.T) {
	k := keys(t, key(1, core.HMACSHA256, "one"))
	lsp := signedLSP(k, 1200, pdu.CodeNeighbors)
	lsp.SetLifetime(7)
	before := slices.Clone(lsp)
	if fault := k.Verify(lsp); fault.Found() || !bytes.Equal(lsp, before) {
		t.Errorf("an aged LSP gave %+v, and went from % x to % x", fault, before, lsp)
	}
	lsp.SetLifetime(0)
	if fault := k.Verify(lsp); fault.Reason != auth.BadPurge {
		t.Errorf("a purge with a body gave %+v", fault)
	}
	if fault := k.Verify(signedLSP(k, 0, pdu.CodePurgeOriginator)); fault.Found() {
		t.Errorf("a purge that names its sender gave %+v", fault)
	}
	if fault := k.Verify(signedLSP(keys(t), 0, pdu.CodePurgeOriginator)); fault.Reason != auth.WrongType {
		t.Errorf("an unsigned purge gave %+v", fault)
	}
}

func TestKeysThatCannotSignAreRefused(t *testing.T) {
	if _, err := auth.New([]core.Key{{ID: 1, Secret: []byte("one"), AcceptOnly: true}}); err == nil {
		t.Error("want an error")
	}
}

func FuzzVerify(f *testing.F) {
	sha, md := key(1, core.HMACSHA256, "one"), key(2, core.HMACMD5, "two")
	both := keys(f, sha, md)
	signed := []pdu.PDU{signedHello(keys(f, sha)), signedHello(keys(f, md))}
	for _, hello := range signed {
		f.Add([]byte(hello))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, fault := pdu.Parse(slices.Clone(data))
		if !fault.Found() && !both.Verify(p).Found() && !bytes.Equal(p, signed[0]) && !bytes.Equal(p, signed[1]) {
			t.Fatalf("accepted % x", p)
		}
	})
}
