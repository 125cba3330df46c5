//go:build netlib

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "cloop.h"

// The matrices are symmetric, so they are read as column-major.

static int eigen(const struct loop *l, char job, int divide) {
	int n = l->n;
	if (divide)
		return LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, job, 'L', n, l->a, n, l->values, l->work, l->works, l->iwork, l->iworks);
	return LAPACKE_dsyev_work(LAPACK_COL_MAJOR, job, 'L', n, l->a, n, l->values, l->work, l->works);
}

int logs(const struct loop *l, int divide, int count, double *dst, const double *x) {
	int n = l->n, failed = 0;
	size_t size = (size_t)n * n;
	for (int k = 0; k < count; k++) {
		memcpy(l->a, x + k * size, size * sizeof *x);
		failed |= eigen(l, 'V', divide);
		for (int j = 0; j < n; j++) {
			double scale = log(l->values[j]);
			for (int i = 0; i < n; i++)
				l->b[j * n + i] = scale * l->a[j * n + i];
		}
		cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, n, n, n, 1, l->b, n, l->a, n, 0, dst + k * size, n);
	}
	return failed;
}

int distances(const struct loop *l, int solve, int count, double *dst, const double *x, const double *y) {
	int n = l->n, failed = 0;
	size_t size = (size_t)n * n;
	for (int k = 0; k < count; k++) {
		memcpy(l->b, x + k * size, size * sizeof *x);
		memcpy(l->a, y + k * size, size * sizeof *y);
		failed |= LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, l->b, n);
		if (solve) {
			cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, n, n, 1, l->b, n, l->a, n);
			cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, n, n, 1, l->b, n, l->a, n);
		} else {
			failed |= LAPACKE_dsygst_work(LAPACK_COL_MAJOR, 1, 'L', n, l->a, n, l->b, n);
		}
		failed |= eigen(l, 'N', 0);
		double sum = 0;
		for (int j = 0; j < n; j++) {
			double term = log(l->values[j]);
			sum += term * term;
		}
		dst[k] = sqrt(sum);
	}
	return failed;
}
