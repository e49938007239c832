from tests.history.conftest import config

__all__ = ["config"]
