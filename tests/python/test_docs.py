"""The commands and files that the docs show."""

import re
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from conftest import ROOT, run

EXAMPLE = ROOT / "examples" / "filecheck.mlir"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(("extra", "status"), [("", 0), (" --strategy eager", 1)])
def test_the_filecheck_example_passes_and_can_fail(extra: str, status: int) -> None:
    line = EXAMPLE.read_text().splitlines()[0].removeprefix("// RUN: ").replace("%s", str(EXAMPLE))
    command = line.replace("relin-opt", "relin-opt" + extra, 1)
    assert subprocess.run(["bash", "-c", command], capture_output=True, check=False).returncode == status


@pytest.mark.parametrize("file", ["examples/filecheck.mlir", "tests/user_snapshots.rs"])
def test_the_page_shows_the_files_that_are_run(file: str) -> None:
    assert (ROOT / file).read_text() in (ROOT / "docs" / "inspect.md").read_text()


def test_the_readme_shows_what_the_command_prints() -> None:
    readme = (ROOT / "README.md").read_text()
    done = subprocess.run(
        ["relin-opt", "examples/dot.mlir", "--emit=diff"], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert done.stdout.split("@@\n")[1] in readme and done.stderr in readme
    picture = run("relin-opt", "--relin-cost=2", "--emit=svg", stdin=run("relin-opt", "gen", "example"))
    assert picture == (ROOT / "docs" / "example.svg").read_text()


def test_each_console_block_shows_what_its_command_prints() -> None:
    block = re.compile(r"```console\n\$ (.*?)\n(.*?)```", re.DOTALL)
    blocks = [found for page in PAGES for found in block.findall(page.read_text())]
    assert blocks
    for command, shown in blocks:
        assert subprocess.check_output(["bash", "-c", command], cwd=ROOT, stderr=subprocess.STDOUT, text=True) == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_prose_is_wrapped(page: Path) -> None:
    outside_code = page.read_text().split("```")[::2]
    lines = [line for text in outside_code for line in text.splitlines() if not line.startswith("|")]
    assert [line for line in lines if len(line) > 120] == []


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page: Path) -> None:
    for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"


@pytest.mark.parametrize("emit", ["svg", "dot"])
def test_names_stay_text_in_a_picture(emit: str) -> None:
    picture = run("relin-opt", ROOT / "snapshots" / "inspect" / "picture.mlir", "--emit", emit)
    drawn = ET.fromstring(run("dot", "-Tsvg", stdin=picture) if emit == "dot" else picture)
    words = {element.text for element in drawn.iter("{http://www.w3.org/2000/svg}text")}
    assert {"odd.<script>&", '@<b>&amp;"quoted"\\N'} <= words


def test_bash_completes_a_flag() -> None:
    script = run("relin-opt", "completions", "bash")
    ask = 'COMP_WORDS=(relin-opt --str); COMP_CWORD=1; _relin__opt relin-opt --str relin-opt; echo "${COMPREPLY[@]}"'
    assert run("bash", stdin=script.replace("_relin-opt", "_relin__opt") + ask) == "--strategy\n"
