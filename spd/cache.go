package spd

import (
	"context"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/memo"
	"github.com/spdopt/spdopt/internal/tile"
)

// cacheKey is all that a prepared operand depends on, besides its numbers. Options.Floor is absent
// because a call with a floor bypasses the cache: each such call must give its own warnings.
type cacheKey struct {
	role    *role
	use     tile.Use
	n, axes int
	workers int
	backend string
	float32 bool
	// judged says that Operand.Rounded is set.
	judged bool
	field  geom.Field
}

// cachedOperand returns one prepared panel of operand k, which has one item, or nil if the cache
// does not have it. Only a root costs enough to be worth caching.
func (j *job) cachedOperand(w *worker, k int, use tile.Use) *geom.Operand {
	if !j.roles[k].root || j.Floor != 0 {
		return nil
	}
	key := cacheKey{
		role: &j.roles[k], use: use, n: j.n, backend: string(j.Backend), field: j.field,
		float32: j.Float32, judged: j.judgesRounding(),
	}
	return memo.Lookup(j.queue.Context, key, j.inputs[k], func(data []float64) *geom.Operand {
		x := &geom.Operand{
			Matrix: tile.Allocate(j.n, j.n, w.Width, 1), Root: tile.Allocate(j.n, j.n, w.Width, 1),
			Verdicts: make([]geom.Verdict, w.Lanes),
		}
		if key.judged {
			x.Rounded = make([]bool, w.Lanes)
		}
		j.loadShared(w, k, x, data)
		return x
	})
}

// cachedSet is newSet, through the cache where that is possible.
func cachedSet(ctx context.Context, a Array, metric Metric, opts *Options, few bool) (*Set, error) {
	op, metricErr := metric.operation()
	batch, n, shapeErr := a.matrices()
	cacheable := metricErr == nil && shapeErr == nil && opts != nil && opts.Floor == 0 && len(batch) <= 1
	if cacheable {
		key := cacheKey{
			role: &op.roles[0], use: op.useFor(few), n: n, axes: len(a.Shape), field: a.field(),
			workers: opts.Workers, backend: string(opts.Backend), float32: opts.Float32, judged: opts.judgesRounding(),
		}
		s := memo.Lookup(ctx, key, a.Data, func(data []float64) *Set {
			// An error is either the context's, or is reported by the second newSet below.
			s, _ := newSet(ctx, Array{data, slices.Clone(a.Shape), a.Complex}, metric, opts, few)
			return s
		})
		if s != nil {
			return s, ctx.Err()
		}
	}
	return newSet(ctx, a, metric, opts, few)
}
