//go:build netlib

package dense

/*
#cgo LDFLAGS: -llapacke -lopenblas
#include <lapacke.h>
void openblas_set_num_threads(int);
char *openblas_get_corename(void);
*/
import "C"

import "gonum.org/v1/netlib/blas/netlib"

func init() {
	// The batch is what runs in parallel, and threads would change the rounding.
	C.openblas_set_num_threads(1)
	Netlib = openNetlib
	NetlibCore = C.GoString(C.openblas_get_corename())
}

// openBLAS calls LAPACK in column-major order, in which our lower triangle is
// the upper one. The row-major wrappers of package lapacke would allocate and
// transpose on every call.
type openBLAS struct {
	netlib.Implementation
	n     C.lapack_int
	work  []C.double
	iwork []C.lapack_int
}

func openNetlib(n int) Library {
	return &openBLAS{
		n:     C.lapack_int(n),
		work:  make([]C.double, 1+70*n+2*n*n),
		iwork: make([]C.lapack_int, 3+5*n),
	}
}

func (o *openBLAS) Cholesky(a []float64, stride int) bool {
	return C.LAPACKE_dpotrf_work(C.LAPACK_COL_MAJOR, 'U', o.n, (*C.double)(&a[0]), C.lapack_int(stride)) == 0
}

func (o *openBLAS) Eigen(values, a []float64, vectors bool) bool {
	job := C.char('N')
	if vectors {
		job = 'V'
	}
	return C.LAPACKE_dsyevd_work(C.LAPACK_COL_MAJOR, job, 'U', o.n, (*C.double)(&a[0]), o.n, (*C.double)(&values[0]),
		&o.work[0], C.lapack_int(len(o.work)), &o.iwork[0], C.lapack_int(len(o.iwork))) == 0
}
