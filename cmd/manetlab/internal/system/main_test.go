package system

import (
	"testing"

	"manetd/cmd/manetlab/internal/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }
