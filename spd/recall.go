package spd

import (
	"context"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/memo"
	"github.com/spdopt/spdopt/internal/tile"
)

// preparation is all that a prepared operand depends on, besides its numbers. With a floor nothing
// is remembered, since each call must hear its warnings.
type preparation struct {
	role    *role
	use     tile.Use
	n, axes int
	workers int
	backend string
	single  bool
	field   geom.Field
}

// recallShared returns one panel of operand k, which has one item, or nil if it is not remembered.
// Only a root costs enough to be worth it.
func (j *job) recallShared(w *worker, k int, use tile.Use) *geom.Operand {
	if !j.roles[k].root || j.Floor != 0 {
		return nil
	}
	key := preparation{role: &j.roles[k], use: use, n: j.n, backend: string(j.Backend), single: j.Float32, field: j.field}
	return memo.Recall(j.queue.Context, key, j.inputs[k], func(data []float64) *geom.Operand {
		x := &geom.Operand{
			Matrix: tile.Allocate(j.n, j.n, w.Width, 1), Root: tile.Allocate(j.n, j.n, w.Width, 1),
			Verdicts: make([]geom.Verdict, w.Lanes),
		}
		j.loadShared(w, k, x, data)
		return x
	})
}

// recallSet is newSet for a set that may be remembered.
func recallSet(ctx context.Context, a Array, metric Metric, opts *Options, few bool) (*Set, error) {
	op, unknown := metric.operation()
	if batch, n, err := a.matrices(); err == nil && unknown == nil && opts != nil && opts.Floor == 0 && len(batch) <= 1 {
		key := preparation{&op.roles[0], op.useFor(few), n, len(a.Shape), opts.Workers, string(opts.Backend), opts.Float32, a.field()}
		s := memo.Recall(ctx, key, a.Data, func(data []float64) *Set {
			// The error comes again below, or is the context's.
			s, _ := newSet(ctx, Array{data, slices.Clone(a.Shape), a.Complex}, metric, opts, few)
			return s
		})
		if s != nil {
			return s, ctx.Err()
		}
	}
	return newSet(ctx, a, metric, opts, few)
}
