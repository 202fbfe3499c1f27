import re

import pytest
from run_manual import ROOT, examples, pages, run_page

import fitro
from fitro.cli import main


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in pages() if examples(page)], ids=name)
def test_every_example_runs(page, tmp_path):
    run_page(page, tmp_path, main)


def test_a_failing_example_is_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text("```sh\nfitro fit missing.csv\n```\n")
    with pytest.raises(RuntimeError, match="gave 2"):
        run_page(page, tmp_path, main)


@pytest.mark.parametrize("page", pages(), ids=name)
def test_links_and_scripts_exist(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text)]
    scripts = [ROOT / script for script in re.findall(r"python (scripts/\S+\.py)", text)]
    assert [path for path in links + scripts if not path.exists()] == []


def test_the_readme_lists_every_page_and_the_api_page_every_name():
    readme, api = (
        (ROOT / page).read_text(encoding="utf-8") for page in ("README.md", "docs/api.md")
    )
    assert [name(page) for page in pages()[2:] if f"({name(page)})" not in readme] == []
    assert [each for each in fitro.__all__ if f"`{each}" not in api] == []
