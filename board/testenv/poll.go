package testenv

import (
	"testing"
	"time"
)

// Eventually polls a check until it returns nil, and fails the test with its
// last error once the limit has passed.
func Eventually(t testing.TB, limit time.Duration, check func() error) {
	t.Helper()
	deadline := time.Now().Add(limit)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		// A check that began in time may end late on a busy machine, and gets another go.
		late := time.Now().After(deadline)
		err := check()
		if err == nil {
			return
		}
		if late {
			t.Fatalf("after %v: %v", limit, err)
		}
		time.Sleep(pause)
	}
}
