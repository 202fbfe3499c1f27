"""The report in a real browser, for a result whose every name is markup of some kind."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from fitro._errors import Notice

NAME = r"=<b>$\frac{$</b> & {{7*7}} 中"
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre>
<iframe src="report.html" width="1000" onload="
  const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  found.textContent = JSON.stringify({
    text: page.body.innerText,
    sections: all('section').map(section => section.id),
    images: all('img').map(image => image.naturalWidth),
    foreign: all('b, script, link, [href], [src]:not([src^=data])').length,
    overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  })"></iframe>"""


@pytest.fixture(scope="module")
def marked_up(saved):
    return replace(
        saved,
        unit=NAME,
        label=NAME,
        command=NAME,
        groups=tuple(replace(group, name=NAME + group.name) for group in saved.groups),
        warnings=(Notice("poor_fit", NAME),),
        provenance=replace(saved.provenance, name=NAME, reading=NAME),
    )


@pytest.fixture(scope="module")
def folder(marked_up, tmp_path_factory):
    return marked_up.save(tmp_path_factory.mktemp("report"))


def test_names_stay_text_in_tables(marked_up, folder):
    assert (folder / "groups.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=<b>")
    assert ",=" not in (folder / "parameters.csv").read_text("utf-8-sig")
    assert r"\frac" not in (folder / "parameters.tex").read_text("utf-8")
    assert "<b>" not in marked_up._repr_html_()


def test_the_page_stands_alone_in_chromium(saved, folder, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    shutil.copy(folder / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    found = json.loads(html.unescape(re.search(r'id="found">(.*?)</pre>', dom)[1]))
    title, answer = found["text"].split("\n\n")[:2]
    assert title.startswith(NAME)
    assert float(re.match(r"Fidelity (0\.\d+)", answer)[1]) == pytest.approx(
        saved.fidelity.value, abs=saved.fidelity.error / 10
    )
    assert " ".join(found["sections"]) == (
        "warnings headline fit parameters errors fidelity corner budget filters traces groups "
        "method provenance"
    )
    assert len(found["images"]) == 8
    assert min(found["images"]) > 1000
    assert (found["foreign"], found["overflow"]) == (0, False)
