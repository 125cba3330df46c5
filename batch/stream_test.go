package batch_test

import (
	"context"
	"errors"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

type inMemory struct{ spd.Array }

func (m inMemory) Shape() []int { return m.Array.Shape }

func (m inMemory) ReadValues(dst []float64, offset int) error {
	copy(dst, m.Data[offset:offset+len(dst)])
	return nil
}

func (m inMemory) IsComplex() bool { return m.Complex }

func (m inMemory) ReadComplex(dst []complex128, offset int) error {
	copy(dst, m.Complexes()[offset:offset+len(dst)])
	return nil
}

// checkStream compares work on the stream's chunks with work on the whole.
func checkStream(t *testing.T, how spd.Sampling, work func(dst *spd.Array, in []spd.Array) error, arrays ...spd.Array) {
	t.Helper()
	var want spd.Array
	var got []float64
	chunks := 0
	stream := batch.Stream[spd.Array]{
		ResultSize: 2000,
		Work:       func(_ context.Context, c *batch.Chunk[spd.Array]) error { return work(&c.Result, c.Inputs) },
		Write: func(c *batch.Chunk[spd.Array]) error {
			got, chunks = append(got, c.Result.Data...), chunks+1
			return nil
		},
	}
	for _, a := range arrays {
		stream.Inputs = append(stream.Inputs, batch.Input{Source: inMemory{a}, ItemAxes: 2, Sampling: how})
	}
	dims, err := stream.Shape()
	if err := errors.Join(err, stream.Run(t.Context()), work(&want, arrays)); err != nil {
		t.Fatal(err)
	}
	if chunks < 2 || !kit.SameBits(got, want.Data) || !slices.Equal(dims, want.Shape[:len(dims)]) {
		t.Errorf("%d chunks of batch shape %v differ from the whole, of shape %v", chunks, dims, want.Shape)
	}
}

// twisted gives each 2×2 matrix a phase of its own off the diagonal.
func twisted(a spd.Array) spd.Array {
	z := a.Complexes()
	for k := 0; k < len(z); k += 4 {
		z[k+1] *= cmplx.Rect(1, float64(k+1))
		z[k+2] = cmplx.Conj(z[k+1])
	}
	return spd.NewComplex(z, a.Shape...)
}

func TestStreamBroadcasts(t *testing.T) {
	matrices := inputFor("gauss", 1, 70000, 2).Data
	take := func(dims ...int) spd.Array {
		a := spd.NewArray(nil, append(dims, 2, 2)...)
		copy(a.Data, matrices[4*len(dims):])
		return a
	}
	distance := func(dst *spd.Array, in []spd.Array) error {
		return spd.Distance(t.Context(), dst, in[0], in[1], "", nil)
	}
	for _, pair := range [][2]spd.Array{{take(3000), take()}, {take(50, 1), take(70)}, {take(2, 1), take(69000)}} {
		checkStream(t, spd.Sampling{}, distance, pair[0], pair[1])
		checkStream(t, spd.Sampling{}, distance, pair[0], twisted(pair[1]))
		checkStream(t, spd.Sampling{}, distance, twisted(pair[0]), pair[1])
	}
}

func TestStreamCutsWindows(t *testing.T) {
	rng := kit.Seeded(1)
	for layout, arrays := range map[string][]spd.Array{
		spd.ChannelsFirst: {
			spd.NewArray(kit.Flatten(kit.Normal(rng, 6, 9000)), 2, 3, 9000),
			spd.NewArray(kit.Flatten(kit.Normal(rng, 900, 50)), 300, 3, 50),
		},
		spd.SamplesFirst: {spd.NewArray(kit.Flatten(kit.Normal(rng, 6, 9000)), 2, 9000, 3)},
	} {
		how := spd.Sampling{Layout: layout, Window: 10, Hop: 3}
		for _, signals := range arrays {
			parts := kit.Flatten(kit.Normal(rng, 2, len(signals.Data)))
			for _, signals := range []spd.Array{signals, {Data: parts, Shape: signals.Shape, Complex: true}} {
				checkStream(t, how, func(dst *spd.Array, in []spd.Array) error {
					return spd.Covariance(t.Context(), dst, in[0], "", how, nil)
				}, signals)
			}
		}
	}
}

func TestComplexChunksAreNoLarger(t *testing.T) {
	for _, how := range []spd.Sampling{{}, {Window: 4096}} {
		largest := func(a spd.Array) (floats int) {
			stream := batch.Stream[int]{
				Inputs: []batch.Input{{Source: inMemory{a}, ItemAxes: 2, Sampling: how}},
				Work:   func(context.Context, *batch.Chunk[int]) error { return nil },
				Write:  func(c *batch.Chunk[int]) error { floats = max(floats, len(c.Inputs[0].Data)); return nil },
			}
			if err := stream.Run(t.Context()); err != nil {
				t.Fatal(err)
			}
			return floats
		}
		if got, want := largest(spd.NewComplex(nil, 32, 8, 8192)), largest(spd.NewArray(nil, 32, 8, 8192)); got > want {
			t.Errorf("window %d: a complex chunk has %d numbers, and a real one %d", how.Window, got, want)
		}
	}
}

func TestStreamStopsAtAnError(t *testing.T) {
	full, writes := errors.New("disk full"), 0
	stream := batch.Stream[int]{
		Inputs: []batch.Input{{Source: inMemory{spd.NewArray(nil, 1<<20)}}},
		Work:   func(context.Context, *batch.Chunk[int]) error { return nil },
		Write:  func(*batch.Chunk[int]) error { writes++; return full },
	}
	if err := stream.Run(t.Context()); !errors.Is(err, full) || writes != 1 {
		t.Errorf("error %v after %d writes", err, writes)
	}
}
