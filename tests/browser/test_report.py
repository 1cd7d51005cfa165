"""Reports in headless Chromium. `make test-browser` runs these, and `make test` does not."""

import base64
import re
import shutil
import warnings
from itertools import combinations

import numpy as np
import pymc as pm
import pytest
from playwright.sync_api import sync_playwright

import bfmodels as bf

LONG = [
    "Northern assembly plant, line 4 (refurbished 2019), night shift",
    "Southern_assembly_plant_without_any_spaces_in_its_very_long_name",
    '<img src="http://localhost:1/x"><script>document.title = "run"</script> $x_$',
]
STICKING_OUT = """() => [...document.querySelectorAll('body *')]
    .filter(e => e.getBoundingClientRect().right > innerWidth + 0.5
        || (e.matches('td, th, pre') && e.scrollWidth > e.clientWidth + 1))
    .map(e => e.textContent.slice(0, 40))"""
TICKS = """() => [...document.querySelectorAll('[id^="matplotlib.axis"]')].map(axis =>
    [...axis.querySelectorAll('[id^=xtick], [id^=ytick]')].flatMap(tick =>
        [...tick.querySelectorAll('[id^=text]')].map(text =>
            ({text: text.textContent.trim(), ...text.getBoundingClientRect().toJSON()}))))"""


def thirteen(rng):
    groups = {f"plane {7907 + i}": rng.exponential(1e5 * (1 + i % 3), 15) for i in range(13)}
    return bf.compare(bf.ExponentialRates(groups), method="exact", rng=1)


def long_names(rng):
    groups = {name: rng.weibull(1 + i, 15) * 1e-4 for i, name in enumerate(LONG)}
    return bf.crosscheck(bf.WeibullShapes(groups), rng=1)


def regression(rng):
    terms = {LONG[1]: rng.choice(LONG, 60), "load": rng.uniform(1, 3, 60)}
    times = 1000 * rng.weibull(2, 60) / terms["load"]
    sample = bf.Lifetimes(np.minimum(times, 800), event=times < 800)
    return bf.compare(bf.LifetimeRegression(sample, terms, laws=["weibull", "lognormal"]), rng=1)


def unreliable(rng):
    with warnings.catch_warnings(action="ignore", category=bf.UnreliableWarning):
        return bf.crosscheck(bf.example("floods"), draws=64, rng=1)


def own_models(rng):
    y, models = rng.normal(0.4, 1, 30), {}
    for name in LONG[1:]:
        with pm.Model() as models[name]:
            mean = pm.Cauchy(LONG[1], 0, 0.7) if name == LONG[1] else 0
            pm.Normal("y", mean, pm.HalfNormal("sigma", 2), observed=y)
    return bf.crosscheck(models, rng=1)


def example(name):
    return lambda rng: bf.crosscheck(bf.example(name), rng=1)


CASES = {f.__name__: f for f in (thirteen, long_names, regression, unreliable, own_models)}
CASES |= {n: example(n) for n in ("leukaemia", "freund", "cracks", "aircraft", "carbon-fibres")}
CASES |= {n: example(n) for n in ("trial", "ovens", "modes", "pumps", "rigs")}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.fail("These tests need Chromium on the PATH, such as Debian's package chromium.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module", params=CASES)
def report(request, tmp_path_factory):
    result = CASES[request.param](np.random.default_rng(1))
    return result.report(tmp_path_factory.mktemp("report") / "report.html")


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (1280, "screen"), (640, "print")])
def test_no_error_no_overflow_and_no_request(browser, report, width, media):
    page, problems, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.route("http*://**", lambda route: route.abort())
    page.emulate_media(media=media)
    page.goto(report.as_uri())
    is_doubted = page.locator(".doubts[role=alert]").count() > 0
    assert page.locator("#checks table").first.is_visible() == is_doubted
    is_green = page.locator("[class=box]").count() > 0
    assert is_green == (page.get_by_role("alert").count() == 0)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert page.evaluate(STICKING_OUT) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt)")
    assert page.locator("#fit img").count() > 0
    assert page.locator("script").count() == 0
    page.close()


def test_tick_labels_do_not_collide(browser, report):
    page = browser.new_page()
    for code in re.findall(r'base64,([^"]+)"', report.read_text(encoding="utf-8")):
        page.set_content(base64.b64decode(code).decode())
        axes = page.evaluate(TICKS)
        assert axes
        for a, b in (pair for ticks in axes for pair in combinations(ticks, 2)):
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
            assert min(across, down) <= 1, (a["text"], b["text"])
    page.close()
