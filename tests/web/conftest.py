import pytest

from tests.web.site import Site, write_railway


@pytest.fixture(scope="session")
def railway(tmp_path_factory):
    return write_railway(tmp_path_factory.mktemp("railway"))


@pytest.fixture
def open_site(railway):
    opened = []

    def open_site(railway=railway, **options):
        opened.append(Site(railway, **options))
        return opened[-1]

    yield open_site
    for site in opened:
        site.stop()


@pytest.fixture
def site(open_site):
    return open_site()


@pytest.fixture(scope="module")
def shared_site(railway):
    """For tests that change nothing."""
    site = Site(railway)
    yield site
    site.stop()
