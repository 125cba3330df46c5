package tile

// sharer is implemented by kernels that can share the work on one matrix among goroutines.
type sharer interface{ Share(workers int) }

// Share lets the kernels use so many workers, the caller among them, until the next call. Their
// number changes no bit of a result. Kernels that cannot share ignore it.
func (s *Space) Share(workers int) {
	if s.sharer != nil {
		s.sharer.Share(workers)
	}
}
