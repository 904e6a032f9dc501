import os

import pytest
from hypothesis import settings

from support import SHARED_DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of publishers' files and reference results, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the publishers' files and reference results: set MIIP_TEST_DATA to their folder")
    return SHARED_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test: {report.longrepr}"
    return report
