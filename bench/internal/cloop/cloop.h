// loop is the memory for matrices of order n.
struct loop {
	int n, works, iworks;
	double *a, *b, *values, *work;
	int *iwork;
};

// logs uses dsyevd if divide is set, and otherwise dsyev. It returns zero on success.
int logs(const struct loop *l, int divide, int count, double *dst, const double *x);

// distances reduces by two dtrsm if solve is set, and otherwise by dsygst. Without vectors,
// dsyev and dsyevd do the same work.
int distances(const struct loop *l, int solve, int count, double *dst, const double *x, const double *y);
