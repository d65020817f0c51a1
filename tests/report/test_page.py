"""The HTML report, in headless Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from effectlint.algebra.findings import Step
from effectlint.algebra.summary import Witness
from effectlint.report.page import MAX_WITNESSES
from effectlint.report.text import visible
from tests.report.samples import AWKWARD, ROOT, TAX, WITNESS, large_project, show, summary

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync disable-dev-shm-usage"
)


class Page:
    def __init__(self, driver, path):
        self.driver, self.path = driver, path

    def open(self, html):
        self.path.write_text(html)
        self.driver.get(self.path.as_uri())

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)"
        return self.driver.execute_script(script, selector)

    def expect(self, selector, texts):
        WebDriverWait(self.driver, 20, 0.02).until(
            lambda _: self.texts(selector) == texts, f"{selector}: {texts}"
        )

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()


@pytest.fixture(scope="module")
def driver():
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    chromedriver = shutil.which("chromedriver")
    if not browser or not chromedriver:
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), "window-size=1400,900", *(["no-sandbox"] if as_root else [])]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(chromedriver)) as started:
        yield started


@pytest.fixture
def page(driver, tmp_path):
    yield Page(driver, tmp_path / "report.html")
    # Errors in the script and breaches of the content security policy are logged here.
    assert [entry for entry in driver.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_packages_filters_and_search(page):
    page.open(show(format="html"))
    assert page.texts("#packages a") == ["All33%", "shop50%", "cart.py0%", "tax.py100%", "shopping.py0%"]
    page.find("[data-package='shop']").click()
    page.expect("#functions .name", ["shop.cart.total", "shop.tax.gross"])
    Select(page.find("#verdict")).select_by_value("pure")
    page.expect("#functions .name", ["shop.tax.gross"])
    page.find("#clear").click()
    page.expect("#count", ["3 functions"])
    page.find("#detail code a").click()
    page.expect("#functions .name", ["shopping.lines"])
    page.find("#clear").click()
    page.expect("#count", ["3 functions"])
    Select(page.find("#effect")).select_by_value("io")
    page.expect("#functions .name", ["shop.cart.total"])


def test_a_chain_can_be_followed_by_keyboard(page):
    page.open(show(format="html"))
    page.press("/", "raises:key CART", Keys.DOWN, Keys.ENTER)
    page.expect("#functions .name", ["shop.cart.total"])
    page.expect("details[open] li", ["calls shop.tax.grossshop/cart.py:2", "logsshop/tax.py:2"])
    page.press(Keys.RIGHT, Keys.TAB, Keys.TAB, Keys.ENTER)
    page.expect("#detail h2", ["shop.tax.gross"])
    assert page.texts("#detail h3") == ["Called by"]
    page.driver.back()
    page.expect("#detail h2", ["shop.cart.total"])
    page.driver.refresh()
    page.expect("#count, #detail h2", ["1 of 3 functions", "shop.cart.total"])


def test_source_text_stays_text(page):
    text = "<b id=made>bold</b> " + " ".join(AWKWARD).replace("\0", "")
    path = ROOT / text
    witness = Witness("effects", text, (Step(path, 1, text),))
    page.open(show([summary(text, path, effects=(text,), result=text)], "html", lambda _: [witness]))
    page.find("#functions a").click()
    page.expect("#detail h2, summary", [visible(text)] * 2)
    assert page.texts("details li")[0].startswith(visible(text))
    assert page.texts("#made") == [] and len(page.texts("script")) == 2


def test_capped_chains_are_owned_up_to(page):
    reads = [Witness("reads", f"g{n}", WITNESS.steps) for n in range(100)]
    long = Witness("effects", "clock", tuple(Step(TAX, line, "calls on") for line in range(1, 501)))
    busy = summary("busy", verdict="impure", effects=("clock",), reads=tuple(each.fact for each in reads))
    page.open(show([busy], "html", lambda _: [*reads, long]))
    page.find("#functions a").click()
    page.expect("#detail h2", ["busy"])
    assert f"holds {MAX_WITNESSES} of this function's 101 chains" in page.find("#detail").text
    assert "462 more steps" in page.texts("details[open]")[0]
    page.find("#detail button:not([hidden])").click()
    assert "g99" in page.texts("#detail li")


def test_functions_of_one_name_are_told_apart(page):
    page.open(show([summary("C.size"), summary("C.size", verdict="impure", line=7)], "html"))
    page.find("#functions li:last-child a").click()
    page.expect("#detail strong", ["impure"])


def test_an_empty_project(page):
    page.open(show([], "html"))
    assert page.texts("#count") == ["0 functions"]


def test_both_colour_schemes(page):
    page.open(show(format="html"))
    backgrounds = set()
    for scheme in ("dark", "light"):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        backgrounds.add(page.find("body").value_of_css_property("background-color"))
    assert len(backgrounds) == 2


def test_a_large_project_is_packed_and_drawn_in_part(page):
    summaries, witnesses = large_project(1500)
    html = show(summaries, "html", witnesses)
    # Written out, a function's sixty steps would take over 5,000 bytes.
    assert len(html) < 1500 * 1200
    page.open(html)
    drawn = len(page.texts("#functions li"))
    assert drawn < 500
    page.find("#more").click()
    assert len(page.texts("#functions li")) == 2 * drawn
    page.press("/", "method_1499")
    page.expect("#functions .name", [summaries[-1].name])
