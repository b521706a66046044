import base64
import re
import shutil
from urllib.parse import urlencode

import pytest

from parsers.serving import page as served_page
from tests.parsers.serving.support import TEXT, parsers, toy
from treebanks import dumps

MARKUP = '</textarea><script>document.title="run"</script> <b>bold</b> &amp; $text'
# Chromium may look up no name, and makes none of its own background requests.
FLAGS = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]


def test_a_long_text_is_drawn_in_part_and_downloaded_whole(server, monkeypatch):
    monkeypatch.setattr(served_page, "MOST_DRAWN", 1)
    answer = server.request(
        "/", urlencode({"text": "Ada reads .\r\nOmar waits", "model": "phrases"})
    )
    assert answer.text.count("<section data-steps") == answer.text.count("<svg") == 1
    assert 'value="phrases" selected' in answer.text
    content = re.search(r'download="trees.mrg" href="[^,]*,(.*?)"', answer.text)[1]
    words = [["Ada", "reads", "."], ["Omar", "waits"]]
    expected = parsers()["phrases"].parse(words, confidence=True)
    assert base64.b64decode(content).decode() == dumps(expected, "mrg")


def test_a_refusal_keeps_the_text_on_the_page(server):
    answer = server.request("/", urlencode({"text": "<i>mine", "model": "<u>"}))
    answer.refuses(400, "&lt;i&gt;mine</textarea>", "no model &#x27;&lt;u&gt;")


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no Chromium")
def test_a_person_can_use_the_page_on_a_phone(server):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        requested, errors = [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))

        def parse(text, model):
            page.get_by_label("Text").fill(text)
            page.get_by_label("Model").select_option(model)
            with page.expect_navigation():
                page.get_by_role("button", name="Parse").click()
            assert page.get_by_label("Text").input_value() == text
            assert page.evaluate("() => document.documentElement.scrollWidth") == 360

        page.goto(server.url)
        parse(TEXT, "toy-1.0")
        trees, first = toy().parse_text(TEXT, confidence=True), page.locator("section").first
        assert page.locator("svg").count() == len(trees)
        assert first.locator(".buffer span").all_inner_texts() == [*trees[0].words, "ROOT"]
        first.get_by_label("Next step").click()
        assert first.locator("output").inner_text().startswith("2/")
        assert first.locator(".stack span").all_inner_texts()[-1] == trees[0].words[0]
        assert first.locator(".later").count()
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        assert download.value.path().read_text("utf-8") == dumps(trees)

        parse(MARKUP, "arcs")
        assert page.locator(".buffer span").all_inner_texts() == [*MARKUP.split(), "ROOT"]
        assert set(MARKUP.split()) <= set(page.locator("svg text").all_text_contents())
        assert page.title() == "Treeshift"
        assert page.locator("script").count() == 1
        assert page.locator("svg path[opacity]").count()  # Random weights are unsure.
        browser.close()
    assert set(requested) == {f"{server.url}/"}
    assert not errors
