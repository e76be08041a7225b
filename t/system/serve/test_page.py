"""The page, in headless Chromium. With RPKI_PICTURES naming a folder, it leaves pictures there."""

import os
import shutil
from pathlib import Path

import pytest

from support import process
from support.relying_party import add_holder
from support.rsyncd import Rsyncd
from support.tree import Tree

webdriver = pytest.importorskip("selenium.webdriver")

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;"
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@pytest.fixture
def browser(tmp_path):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not program or not driver:
        pytest.skip("chromium and chromedriver are needed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in [*FLAGS, f"--user-data-dir={tmp_path}/browser"]:
        options.add_argument(flag)
    if process.IS_ROOT:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options=options,
                          service=webdriver.chrome.service.Service(driver)) as chrome:
        yield chrome


def resize(browser, width, height=900):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})


def test_the_page(tmp_path, launch, browser):
    port = process.free_port()
    tree = Tree(tmp_path, f"rsync://127.0.0.1:{port}/repo/")
    anchor, other = tree.anchor(), tree.anchor("other")
    holders = [add_holder(anchor, number) for number in range(1, 9)]
    add_holder(anchor, 9, f"rsync://127.0.0.1:{port}/gone/")
    add_holder(other, 10)
    holders[0].roa("wide", 99, "10.1.0.0/16^24")
    tree.publish()
    tree.write(holders[1].uri(MARKUP + ".roa"), b"")
    tree.tal(other).rename(tmp_path / f"{MARKUP}.tal")

    with Rsyncd(tmp_path, {"repo": tree.path(tree.base)}, port):
        server = launch("--tal", tmp_path, "--repository", tmp_path / "copy", "--sync",
                        "--allow-private-hosts")
        server.wait_for_runs()
        server.router(1).reset()
        holders[0].revoke(holders[0].files["route.roa"].ee)
        holders[0].publish()
        server.revalidate()
        (tmp_path / f"{MARKUP}.tal").write_text(MARKUP)
        server.revalidate()
    server.router(2).reset()

    def texts(selector):
        return [element.get_attribute("textContent")
                for element in browser.find_elements("css selector", selector)]

    def check(asn, prefix):
        for name, value in (("asn", asn), ("prefix", prefix)):
            browser.find_element("name", name).clear()
            browser.find_element("name", name).send_keys(value)
        before = browser.current_url
        browser.find_element("tag name", "button").click()
        process.wait_for(lambda: browser.current_url != before and texts("footer"), "the answer")
        assert browser.find_element("name", "asn").get_attribute("value") == asn.strip()
        return texts("#answer")[0]

    browser.get(f"http://127.0.0.1:{server.http_port}/")
    assert texts("dd") == ["9", "0", "0", "2"]
    assert [title.split(": ")[1] for title in texts("circle title")] == [
        "10 VRPs", "9 VRPs", "9 VRPs, failed"]
    assert texts("#anchors + div tbody th")[0].startswith(MARKUP)
    assert texts("#anchors + div .badge") == ["failed", "valid"]
    assert texts("#routers + div .badge") == ["behind", "up to date"]
    assert texts("#repositories + div .badge") == ["failed", "fetched"]
    assert "Unknown module" in texts("#repositories + div td")[0]
    assert {"path.revoked", "manifest.unlisted", "ta.missing"} < set(texts("summary b"))
    assert any(MARKUP + ".roa" in example for example in texts("details li"))

    assert MARKUP in check(MARKUP, "10.1.0.0/16")
    assert check(" AS2 ", "10.2.0.0/16").startswith("valid")
    answer = check("1", "10.1.0.0/16")
    assert answer.startswith("invalid") and holders[0].uri("route.roa") in answer
    assert "path.revoked" in answer and "RFC " in answer

    for summary in browser.find_elements("tag name", "summary"):
        summary.click()
    for width in (390, 1280):
        resize(browser, width)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("RPKI_PICTURES"):
            resize(browser, width, browser.execute_script("return document.body.scrollHeight"))
            browser.save_screenshot(str(Path(folder, f"serve-{width}.png")))
    assert texts("img, script, link, iframe") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
