from threadpoolctl import threadpool_info, threadpool_limits

from lrpd_core.model.threads import blas_threads_for


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_fits_leave_the_threads_as_they_were():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        large, small = blas_threads_for(50_000), blas_threads_for(10)
        large.__enter__()
        small.__enter__()
        large.__exit__(None, None, None)
        assert min(blas_threads()) == 1
        small.__exit__(None, None, None)
        assert blas_threads() == before
