package auth

import (
	"fmt"

	"manetd/core/ospf/internal/wire"
)

// Explain puts a fault from Verify in the operator's words. It returns nothing
// for any other fault.
func Explain(fault wire.Fault) string {
	switch theirs, ours := fault.Value, fault.Expected; fault.Reason {
	case Missing:
		return fmt.Sprint("key differs: it has none, we have key ", ours)
	case Unexpected:
		return fmt.Sprint("key differs: it has key ", theirs, ", we have none")
	case UnknownKey:
		return fmt.Sprint("key differs: it signs with key ", theirs, ", which we lack, and we with key ", ours)
	case BadDigest:
		return fmt.Sprint("key differs: its key ", theirs, " has another secret than our key ", ours)
	case LongSecret:
		return fmt.Sprint("key ", theirs, " is too long for it: both ends need a secret of at most ", ours, " bytes")
	case WrongLength:
		return "key algorithm differs: it has " + algorithmOf(theirs) + ", we have " + algorithmOf(ours)
	case WrongType:
		return "authentication differs: it has " + schemeOf(theirs) + ", we have " + schemeOf(ours)
	case Replay:
		return "its packets are replays, or it has lost its boot count"
	}
	return ""
}

func algorithmOf(digestLength uint64) string {
	switch digestLength {
	case 16:
		return "keyed-md5"
	case 20:
		return "hmac-sha-1"
	case 32:
		return "hmac-sha-256"
	case 48:
		return "hmac-sha-384"
	case 64:
		return "hmac-sha-512"
	}
	return fmt.Sprint("a digest of ", digestLength, " bytes")
}

// schemeOf names an authentication type of version 2.
func schemeOf(authType uint64) string {
	switch authType {
	case 0:
		return "none"
	case 1:
		return "a plain password"
	case uint64(cryptographic):
		return "a key without extended_sequence"
	case uint64(extended):
		return "a key with extended_sequence"
	}
	return fmt.Sprint("type ", authType)
}
