"""The pages quote results only through marks, which `make docs` fills from the tables."""

import math
import re
import shlex
from inspect import signature
from pathlib import Path

import pandas as pd
import pytest
from chirptrack.errors import InputError
from chirptrack.study.docs.gallery import gallery
from chirptrack.study.docs.pages import SPAN, VALUES, filled
from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import MISSING, number, span, with_error
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

ROOT = Path(__file__).parents[2]
PATHS = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
PAGES = {str(path.relative_to(ROOT)): path.read_text() for path in PATHS}


@pytest.fixture
def results(tmp_path):
    folder = tmp_path / "common" / "tables"
    folder.mkdir(parents=True)
    rows = {"kind": "summary", "method": ["deep", "matched filter"], "snr_50": [7.84, 7.31]}
    pd.DataFrame(rows | {"snr_50_error": [0.12, None]}).to_csv(folder / "efficiency.csv")
    return Results(tmp_path)


@pytest.mark.parametrize("name", PAGES)
def test_every_mark_has_a_value(name):
    page = re.sub(r"`<!--[^`\n]*`", "", PAGES[name])  # examples of marks
    assert "<!--" not in SPAN.sub("", page)
    for mark in SPAN.finditer(page):
        value, *arguments = shlex.split(mark["call"])
        signature(VALUES[value]).bind(None, *arguments)
        assert mark["text"].strip() and MISSING not in mark["text"], mark["call"]
        begins_a_line = not page[: mark.start()].rpartition("\n")[2].strip()
        assert begins_a_line == ("\n" in mark["text"]), mark["call"]


def test_every_picture_is_there_and_the_gallery_is_small():
    for name, page in PAGES.items():
        for picture in re.findall(r'<img src="([^"]+)"', page):
            assert ((ROOT / name).parent / picture).is_file()
    assert 0 < sum(path.stat().st_size for path in ROOT.glob("docs/gallery/*")) < 3e6


def test_marks_are_rewritten_and_nothing_else(results):
    page = "A <!--snr_needed deep-->old<!--/--> <!-- note --> B <!--snr_needed 'matched filter'--><!--/-->\\1"
    once = filled(page, results)
    assert re.sub("<!--.*?-->", "", once) == "A 7.8 ± 0.1  B 7.3\\1"
    assert filled(once, results) == once


def test_a_case_that_was_not_run_never_keeps_its_old_value(results):
    assert MISSING in filled("A <!--snr_needed paper-->23<!--/-->", results)


@pytest.mark.parametrize(("call", "message"), [("luck", "quotes 'luck'"), ("warning 40", "measured_warning")])
def test_an_unknown_name_or_a_missing_table_is_refused(results, call, message):
    with pytest.raises(InputError, match=message):
        filled(f"A <!--{call}-->1<!--/-->", results)


def test_a_new_figure_joins_the_gallery_and_an_old_one_leaves(tmp_path):
    for path in ("common/figures/new_one.png", "physical/figures/new_one.png", "pictures/old.png"):
        (tmp_path / path).parent.mkdir(parents=True)
        Image.new("RGB", (100, 50), "red").save(tmp_path / path)
    (tmp_path / "new_one.rst").write_text("**Title.** As in Fig. 3, by Eq. 9. More.\n")
    page = gallery(tmp_path, tmp_path, tmp_path / "pictures")
    assert "## Title\n\nAs in Fig. 3, by Eq. 9.\n\n<img" in page
    assert [path.name for path in (tmp_path / "pictures").iterdir()] == ["new_one.png"]


@given(st.floats(1e-12, 1e8), st.integers(1, 3))
def test_a_printed_number_is_right_to_its_figures(value, figures):
    assert float(number(value, figures)) == pytest.approx(value, rel=0.51 * 10 ** (1 - figures), abs=0)


def test_errors_and_ranges_are_rounded_as_a_journal_would():
    assert [with_error(23.21, 0.34), with_error(0.958, 0.096), with_error(931.2, 23)] == [
        "23.2 ± 0.3",
        "1.0 ± 0.1",
        "931 ± 23",
    ]
    assert [span([2.7e-5, math.nan, 0.5]), span([1.01, 1.02])] == ["2.7e-5 to 0.50", "1.0"]


def test_real_noise_is_quoted_only_if_it_was_searched(results):
    page = "A <!--real_false_alarms-->old<!--/-->, <!--real_recovered deep-->old<!--/-->"
    assert filled(page, results) == page
    rows = {"method": "deep", "seconds_per_false_alarm": [86400, 86400, 100], "false_alarms": [0, 1, 30]}
    rows |= {"expected": [0.04, 0.04, 36], "signals": [0, 20, 20], "signals_found": [0, 18, 18], "snr": 11}
    pd.DataFrame(rows).to_csv(results.folder / "common/tables/real_noise.csv")
    text = re.sub("<!--.*?-->", "", filled(page, results))
    assert text == "A 1, where 0.080 are expected, 18 of 20 at a network SNR of 11"


def test_a_benchmark_is_quoted_as_it_was_printed_and_only_if_it_was_run(results):
    page = "A <!--benchmarked sky-1 '24 hours' 'Peak MB'-->old<!--/-->"
    assert filled(page, results) == page
    (results.folder / "benchmarks").mkdir()
    (results.folder / "benchmarks" / "sky-1.csv").write_text('Span,Peak MB\n2 hours,9\n24 hours,"1,400"\n')
    assert "-->1,400<!--" in filled(page, results)
    table = filled("<!--benchmark sky-1 '24 h'--><!--/-->", results)
    assert "2 hours" in table and "24 hours" not in table
    table = filled("<!--benchmark sky-1 Span 9--><!--/-->", results)
    assert "1,400" in table and "hours" not in table and "| 9 |" not in table


def test_the_readme_gets_a_page_without_its_marks_and_an_absent_benchmark_stales_nothing_else(results):
    folder = results.folder / "docs" / "_readme"
    folder.mkdir(parents=True)
    (folder / "x.md").write_text("- <!--snr_needed deep-->old<!--/-->\n- <!--benchmarked a b c-->5<!--/-->\n")
    (results.folder / "results").symlink_to(results.folder)
    page = filled("<!--copied x--><!--/-->", Results(results.folder / "results"))
    assert page == "<!--copied x-->\n\n- 7.8 ± 0.1\n- 5\n\n<!--/-->"


def test_the_mock_challenge_tells_stars_from_holes_by_their_masses_at_the_source(results):
    rows = {"chirp_mass": [1.3, 6, 6], "redshift": [0.1, 4, 0.2]}
    rows |= {"kind": "source", "snr": [40, 3, 90], "found": [1, 0, 1]}
    pd.DataFrame(rows).to_csv(results.folder / "common/tables/mock_challenge.csv")
    for which, count in {"stars": "1 of 2", "holes": "1 of 1", "loud": "2 of 2"}.items():
        assert f"-->{count}," in filled(f"A <!--challenge_found {which}--><!--/-->", results)
