import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_blas_thread():
    """As in a run. On matrices this small, BLAS threads only wait for each other, and longest on a busy machine."""
    with threadpool_limits(1):
        yield
