import pytest
from patience import PATIENCE


@pytest.fixture
def open_report(browser):
    """Opens a run's page, and afterwards checks that it logged no error and asked for nothing."""
    faults, page = [], browser.new_page()
    page.set_default_timeout(1000 * PATIENCE)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request",
        lambda r: None if r.url.startswith(("data:", "blob:")) or r.url.endswith(".html") else faults.append(r.url),
    )
    yield lambda folder: page.goto((folder / "report.html").as_uri()) and page
    page.close()
    assert faults == []
