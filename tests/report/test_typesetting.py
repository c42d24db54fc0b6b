"""LaTeX files in a real TeX, and labels in real fonts."""

import shutil
import subprocess
import warnings
from pathlib import Path

import pandas as pd
import pytest

from djsp_tuning import analyze
from djsp_tuning.report.latex import latex
from djsp_tuning.report.plots import fonts
from djsp_tuning.report.table import Table
from djsp_tuning.report.tex_text import beyond_pdflatex, escape
from tests.helpers import compile_tex, needs_tex, write


@needs_tex
def test_every_character_that_is_promised_compiles():
    characters = [chr(code) for code in range(32, 0x2C00) if not beyond_pdflatex(escape(chr(code)))]
    assert set("ΔΩλµ≤≥±°²₂→∞«ą€ß") <= set(characters)
    rows = [["".join(characters[k : k + 20])] for k in range(0, len(characters), 20)]
    table = Table("All", ["Text"], rows, bold={(row, 0) for row in range(0, len(rows), 2)})
    assert "Missing character" not in compile_tex(write("t.tex", latex([table])))


@needs_tex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext on the PATH")
def test_switches_and_quotes_are_set_as_typed():
    compile_tex(write("t.tex", latex([Table("T", ["x"], [['--elite "on" a---b']])])))
    text = subprocess.run(["pdftotext", "main.pdf", "-"], capture_output=True, text=True).stdout
    assert '--elite "on" a---b' in text


@needs_tex
def test_a_long_and_wide_table_is_set_in_parts_that_fit():
    rows = [[f"case {r}", *(f"{r}.{c:03}" for c in range(25))] for r in range(300)]
    text = latex([Table("Big", ["Case", *(f"A{c}" for c in range(25))], rows)])
    log = compile_tex(write("t.tex", text))
    assert "Overfull" not in log and "too large" not in log
    assert all(text.count(f"& {cell} ") == 1 for cell in rows[-1][1:])


@pytest.fixture
def report():
    def write_report(level):
        frame = pd.DataFrame({"x": [level, level, "b", "b"], "y": [1, 2, 3, 5]})
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Glyph")
            return analyze(frame, response="y", out="out").notes

    fonts._warn.cache_clear()
    return write_report


def test_another_script_gets_advice_for_tex_and_never_a_box_in_a_figure(report, caplog):
    (note,) = report("速度\U0010fffd")  # no font has the last
    assert "XeLaTeX" in note and "XeLaTeX" in Path("out/levels.tex").read_text("utf-8")
    assert caplog.text.count("No installed font") == 1
