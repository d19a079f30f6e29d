import pytest

import cellfree as cf


@pytest.fixture(scope="session")
def stack():
    return cf.Scenario(12, 5, pilot_length=3).realize(1, range(7))
