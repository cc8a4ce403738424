package wire

// LLS is the TLVs of a link-local signaling block (RFC 5613), already validated.
type LLS []byte
