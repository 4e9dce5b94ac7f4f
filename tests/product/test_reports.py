"""Opens every command's report in Chromium."""

import pytest
from browser import Browser
from chain import STEPS

# Pairs of a figure's labels that cover each other, and labels that the figure's edge cuts off.
SPOILT_LABELS = """
[...document.querySelectorAll('figure > svg')].flatMap(figure => {
  const frame = figure.getBoundingClientRect();
  const labels = [...figure.querySelectorAll('text')].filter(label => label.textContent.trim())
      .map(label => ({text: label.textContent, box: label.getBoundingClientRect()}));
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  const cut = labels.filter(({box}) => shared(box, frame, 'left', 'right') < box.width - 2 ||
                                       shared(box, frame, 'top', 'bottom') < box.height - 4);
  return cut.map(a => `cut off: ${a.text}`).concat(labels.flatMap((a, i) => labels.slice(0, i)
      .filter(b => shared(a.box, b.box, 'left', 'right') > 2 &&
                   shared(a.box, b.box, 'top', 'bottom') > 5)
      .map(b => `${a.text} over ${b.text}`)));
})
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    opened = Browser(tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


@pytest.mark.parametrize("step", STEPS)
def test_a_report_is_self_contained_and_legible(step, chain, browser):
    chain(step)
    browser.resize(1200)
    assert browser.load(chain.folder / f"{step}.html") == ([], [])
    assert browser.evaluate("document.querySelector('h1').textContent")
    assert browser.evaluate("document.body.innerText.match(/\\b(nan|inf)\\b/g)") is None
    assert browser.evaluate(SPOILT_LABELS) == []
    browser.resize(380)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_browser_notices_each_kind_of_fault(browser, tmp_path):
    page = tmp_path / "bad.html"
    page.write_text(
        '<img src="absent.png"><figure><svg width="100" height="50"><path d="M 0 nan"/>'
        '<text y="20">one</text><text y="22">two</text><text x="90" y="45">three</text>'
        "</svg></figure>"
    )
    errors, requests = browser.load(page)
    assert any("<path>" in error for error in errors)
    assert requests == [(tmp_path / "absent.png").as_uri()]
    assert browser.evaluate(SPOILT_LABELS) == ["cut off: three", "two over one"]
