import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def one_blas_thread():
    """As the commands have it. On a busy machine more threads make these small matrices many times slower."""
    with threadpool_limits(1):
        yield
