package core

// Random is a small seeded generator (SplitMix64) for jitter. It is not for
// secrets. Any value is a good seed.
type Random uint64

// Next returns 64 random bits.
func (r *Random) Next() uint64 {
	*r += 0x9e3779b97f4a7c15
	z := uint64(*r)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Below returns a duration from zero up to, but not including, limit.
func (r *Random) Below(limit Duration) Duration {
	if limit <= 0 {
		return 0
	}
	return Duration(r.Next() % uint64(limit))
}
