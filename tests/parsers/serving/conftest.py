import pytest

from tests.parsers.serving.support import serving


@pytest.fixture(scope="session")
def server():
    with serving() as client:
        yield client
