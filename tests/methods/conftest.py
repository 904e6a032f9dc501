import shutil

import pytest


@pytest.fixture(scope="session")
def methods_lake(_pristine_lake, tmp_path_factory):
    """A lake for these tests to build further methods into, which others' queries of `built_lake` would sum over."""
    root = shutil.copytree(_pristine_lake, tmp_path_factory.mktemp("methods") / "lake")
    yield root
    shutil.rmtree(root, ignore_errors=True)
