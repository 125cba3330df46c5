package kernel

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/tile"
)

func TestEveryKnownBackendResolvesOrIsRefusedAsASetting(t *testing.T) {
	var usable []Backend
	for _, name := range tile.Backends() {
		got, err := Backend(name).Resolve(8)
		if err == nil {
			usable = append(usable, got)
		} else if !errors.Is(err, fault.Setting) || !strings.HasPrefix(err.Error(), "backend "+name) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if !slices.Equal(usable, Available()) || len(tile.Backends()) != len(records) {
		t.Errorf("%v of %v resolve, but %v are available", usable, tile.Backends(), Available())
	}
	if _, err := Backend("abacus").Resolve(8); !errors.Is(err, fault.Setting) {
		t.Errorf("an unknown backend gave %v", err)
	}
}

func TestOnlyPlainGoHandsOverPast256(t *testing.T) {
	for _, b := range Available() {
		want := b
		if b == Go {
			want = Gonum
		}
		at, _ := b.Resolve(256)
		past, _ := b.Resolve(257)
		if at != b || past != want {
			t.Errorf("%s resolves to %s at n=256 and %s at n=257", b, at, past)
		}
	}
}
