"""The report of each kind of data, in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import alchemcore as ac
from support import FIXTURES, near, require

pytest.importorskip("matplotlib")
from matplotlib.figure import Figure

from alchemcore_report import figures

WINDOWS = [
    "Overlap",
    "dH/dλ",
    "Estimators by interval",
    "Convergence",
    "Time series",
    "Variance share",
]
TITLES = {
    "gromacs-methanol": ["Overlap", "Overlap of neighbours", *WINDOWS[1:]],
    "switches": ["Work distributions", "Number of switches", "Switching profile"],
    "atm": [
        "Overlap, forward leg",
        "Overlap, reverse leg",
        *WINDOWS[3:],
        "Mixing of the replicas",
        "Perturbation energy, forward leg",
        "Perturbation energy, reverse leg",
    ],
    "campaign": [
        "Ligands and edges",
        "Calculated against experimental",
        "Edges against experimental",
        "Thermodynamic cycle",
    ],
}
PROBE = """<iframe src="report.html" width="900" height="600"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  document.querySelector("pre").textContent = JSON.stringify({
    drawn: all("figure img").filter(image => image.naturalWidth > 100).map(image => image.alt),
    captions: all("figcaption").length,
    foreign: all("script, link, marquee, [src]:not([src^='data:']), [href]").length,
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    first: page.body.firstElementChild.innerText,
    last: all("h2").pop().innerText,
    text: page.body.textContent,
  });
};
</script>"""


def browse(folder, *flags):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    require(browser, "chromium")
    quiet = (
        "headless disable-gpu disable-quic no-first-run "
        "disable-background-networking disable-component-update disable-sync"
    )
    command = [
        browser,
        *(f"--{flag}" for flag in quiet.split()),
        f"--user-data-dir={folder}/profile",
    ]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    return subprocess.run(
        [*command, *flags], capture_output=True, text=True, timeout=120, check=True
    ).stdout


def inspect(folder):
    (folder / "probe.html").write_text(PROBE)
    dom = browse(
        folder, "--allow-file-access-from-files", "--dump-dom", (folder / "probe.html").as_uri()
    )
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", dom, re.S)[1]))


@pytest.mark.parametrize("name", TITLES)
@pytest.mark.slow
def test_the_page(tmp_path, name):
    results = ac.run(FIXTURES / name / "run.toml", output={"report": str(tmp_path / "report.html")})
    page = inspect(tmp_path)
    assert (
        page["drawn"][: len(TITLES[name])] == TITLES[name]
        and len(page["drawn"]) == page["captions"]
    )
    assert page["first"].startswith(f"Verdict: {results.verdict}") and page["last"] == "Provenance"
    assert (page["foreign"], page["overflows"]) == (0, False)


def test_names_stay_text_and_the_page_prints(tmp_path):
    name = "<marquee>$\\x{{7*7}}$<script>alert(1)<"
    shutil.copytree(FIXTURES / "amber-harmonic", tmp_path / name)
    ac.run(
        {
            "legs": {name: {"inputs": [str(tmp_path / name)]}},
            "output": {"report": str(tmp_path / "report.html")},
        }
    )
    page = inspect(tmp_path)
    assert page["foreign"] == 0 and name in page["first"] and f"{name}/0.25.out" in page["text"]
    browse(tmp_path, f"--print-to-pdf={tmp_path}/report.pdf", (tmp_path / "report.html").as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 4


def test_figures_take_an_axes_and_save(tmp_path):
    result = ac.run(FIXTURES / "gromacs-methanol/run.toml").result(estimator="ti")
    figures.dhdl(ax := Figure().subplots(), result)
    assert "kcal/mol" in ax.get_ylabel()
    curves = [line.get_xydata().T for line in ax.lines if len(line.get_xdata()) > 14]
    assert sum(((y[1:] + y[:-1]) / 2) @ (x[1:] - x[:-1]) for x, y in curves) == near(
        result["delta_f"]
    )
    for suffix, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        figures.save(figures.convergence, tmp_path / f"a.{suffix}", result)
        assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    with pytest.raises(ac.UnsupportedError, match="work"):
        figures.work_distributions(ax, result)
