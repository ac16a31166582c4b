from contextlib import ExitStack

import pytest

from npvopt.search.run.options import SearchOptions
from npvopt.search.run.session import open_run
from tests.search.limits import changed


@pytest.fixture
def search_of():
    """Opens a search that has only the planner's quickest plan, to try one of its parts."""

    def opened(study, **options):
        run = stack.enter_context(open_run(study, SearchOptions(threads=1, **options)))
        run.proposal = run.proposer.propose(stop=lambda: True)
        return run

    with ExitStack() as stack:
        yield opened


@pytest.fixture(scope="session")
def few_dates(case):
    """A quick study whose regret limit binds."""
    return changed(case("station"), dates=[0, 4, 10])
