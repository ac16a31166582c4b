from contextlib import ExitStack

import pytest

from npvopt.search.run.options import SearchOptions
from npvopt.search.run.session import open_session
from npvopt.search.stages import SearchRun
from tests.search.limits import changed


@pytest.fixture
def search_of():
    """Opens a search that has the planner's proposal, to try one of its parts."""

    def opened(study, **options):
        return SearchRun(stack.enter_context(open_session(study, SearchOptions(threads=1, **options))))

    with ExitStack() as stack:
        yield opened


@pytest.fixture(scope="session")
def few_dates(case):
    """A quick study whose regret limit binds."""
    return changed(case("station"), dates=[0, 4, 10])
