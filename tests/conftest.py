import pytest

pytest.register_assert_rewrite("programs", "browser")

from chain import Chain  # noqa: E402


@pytest.fixture(scope="session")
def session_chain(tmp_path_factory):
    return Chain(tmp_path_factory.mktemp("chain"))


@pytest.fixture
def chain(session_chain, monkeypatch):
    """`chain(step)` gives a step's JSON. The test runs in the folder that has its files."""
    monkeypatch.chdir(session_chain.folder)
    return session_chain
