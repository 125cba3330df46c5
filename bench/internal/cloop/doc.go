// Package cloop is the strongest peer on LAPACK: one C loop over OpenBLAS for a whole batch,
// with no allocation or validation, and the faster of two routines at each order.
package cloop

import "github.com/spdopt/spdopt/bench/internal/job"

// Prepare readies a "log" or a "distance". It is nil without the netlib build tag.
var Prepare func(job.Job, job.Inputs) (job.Work, error)
