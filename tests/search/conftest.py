from contextlib import ExitStack

import pytest

from npvopt.search.run.options import SearchOptions
from npvopt.search.run.session import open_run
from tests.search.limits import changed


@pytest.fixture
def search_of():
    """Opens a search that has done nothing yet, to try one of its parts."""
    with ExitStack() as stack:
        yield lambda study, **options: stack.enter_context(open_run(study, SearchOptions(threads=1, **options)))


@pytest.fixture(scope="session")
def few_dates(case):
    """A quick study whose regret limit binds."""
    return changed(case("station"), dates=[0, 4, 10])
