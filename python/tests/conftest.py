import pytest

import cellfree as cf


@pytest.fixture(scope="session")
def stack():
    return cf.Scenario(12, 5, pilot_length=3).realize(1, range(7))


def pytest_collection_modifyitems(items):
    """JAX starts threads, after which the tests that fork could hang."""
    items.sort(key=lambda item: item.path.name == "test_learn.py")
