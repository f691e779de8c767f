import pytest

from tests.models.dependent.simulated import review


@pytest.fixture
def effects():
    return review()
