"""The commands in the manual print what the manual shows.

After a change to the output, rewrite the page with ``python -m tests.cli.test_manual_page``.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import tempfile
import textwrap
from datetime import datetime
from pathlib import Path
from unittest import mock

import pytest

from astropy_gauss2pos import cli
from astropy_gauss2pos.cli import arguments

from ..helpers import ROOT
from ..test_pages import CONSOLE_WIDTH

PAGE = ROOT / "docs" / "command.rst"
COMMANDS = "positions fit ephemeris identify approaches convert".split()
BLOCK = r"(?m)^\.\. code-block:: {}\n\n((?:   .*\n|\n(?=   ))+)"
COMMAND = r"(?m)^\$ ((?:.*\\\n)*.*)\n"  # a backslash continues the line
VALUE = r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?(?:\.\d+)?|(?:\+/- )?[-+]?\d+(?:\.\d+)?)"
# Some sigmas are those of 2,000 samples, which another numpy or processor may draw differently.
# Two such estimates differ by 1 / sqrt(2000), or 2.2%, and this is over four times as much.
SIGMA_TOLERANCE = 0.1


class Terminal(io.StringIO):
    def isatty(self):
        return True


def words_of(command):
    return shlex.split(command.replace("\\\n", " "))


def output_of(command):
    """Return what a terminal as wide as the page shows. Long messages are wrapped at a blank."""
    program, *words = words_of(command)
    if program == "tail":
        _, count, name = words
        return "".join(Path(name).read_text("utf-8").splitlines(keepends=True)[-int(count) :])
    assert program == "gauss2pos"
    screen = Terminal()
    messages = mock.Mock(write=screen.write, isatty=lambda: False)  # so no progress bar is drawn
    with (
        mock.patch.dict(os.environ, COLUMNS=str(CONSOLE_WIDTH)),
        mock.patch.object(arguments, "time", None),  # a command that reads the clock fails
        contextlib.redirect_stdout(screen),
        contextlib.redirect_stderr(messages),
    ):
        assert cli.main(words) == 0, screen.getvalue()
    lines = screen.getvalue().splitlines()
    return "".join(
        textwrap.fill(line, CONSOLE_WIDTH, break_on_hyphens=False) + "\n" for line in lines
    )


def runs_of(block):
    """Return each command of a console block with the output that the block shows for it."""
    before, *parts = re.split(COMMAND, textwrap.dedent(block))
    assert parts and not before
    return list(zip(parts[::2], parts[1::2], strict=True))


def same_value(shown, printed, has_sigma_columns):
    """A rounded value may differ by one in its last digit. Counts and codes must be equal."""
    if shown == printed:
        return True
    if ":" in shown and ":" in printed:
        times = [datetime.fromisoformat(text[:19]) for text in (shown, printed)]
        last_digit = 60 if shown.count(":") == 1 else 1
        return len(shown) == len(printed) and abs(times[0] - times[1]).total_seconds() <= last_digit
    if ":" in shown + printed or shown.startswith("+/-") != printed.startswith("+/-"):
        return False
    old, new = (float(text.removeprefix("+/-")) for text in (shown, printed))
    decimals = [len(text.partition(".")[2]) for text in (shown, printed)]
    last_digit = 1.001 * 10.0 ** -max(decimals)
    # In a table, the sigmas are the values that have no more than two significant digits.
    if shown.startswith("+/-") or (has_sigma_columns and re.fullmatch(r"0\.0*\d\d?", shown)):
        return abs(new - old) <= max(last_digit, SIGMA_TOLERANCE * old)
    return any(decimals) and abs(new - old) <= last_digit


def same_output(shown, printed):
    """Words and line breaks must be equal. Padding follows the numbers, so it is not compared."""
    old, new = (
        re.split(VALUE, "\n".join(" ".join(line.split()) for line in text.splitlines()))
        for text in (shown, printed)
    )
    values = zip(old[1::2], new[1::2], strict=True)
    return old[::2] == new[::2] and all(same_value(*x, "sigma_time" in shown) for x in values)


def test_the_page_shows_what_the_commands_print(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = PAGE.read_text("utf-8")
    runs = [run for block in re.findall(BLOCK.format("console"), text) for run in runs_of(block)]
    assert len(runs) == text.count("   $ ")
    assert {words_of(command)[1] for command, _ in runs} >= set(COMMANDS)
    for command, shown in runs:  # in order, since one may read what another wrote
        if not same_output(shown, printed := output_of(command)):
            assert shown == printed, command


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("a  1.52369 au", "a 1.5237 au", True),
        ("a 1.52369 au", "a 1.52371 au", False),
        ("a 1.52369 au", "a 1.5 au", False),
        ("a 1.52369 au", "a -1.52369 au", False),
        ("a 1.52369 au", "a 1.52369 km", False),
        ("a 1.52369 au", "a 1.52369 au\nmore", False),
        ("5 observations", "6 observations", False),
        ("30.54 +/- 0.082", "30.54 +/- 0.086", True),
        ("30.54 +/- 0.082", "30.54 +/- 0.1", False),
        ("sigma_time 0.1", "sigma_time 0.097", True),
        ("sigma_time 0.1", "sigma_time 0.13", False),
        ("2008-10-07 02:45:59", "2008-10-07 02:46:00", True),
        ("2008-10-07 02:45:59", "2008-10-07 02:46:01", False),
    ],
)
def test_only_rounding_and_sampling_are_forgiven(shown, printed, same):
    assert same_output(shown, printed) == same


def test_the_commands_for_the_readers_own_files_parse():
    pages = (path.read_text("utf-8") for path in ROOT.glob("docs/*.rst"))
    blocks = "".join(block for page in pages for block in re.findall(BLOCK.format("sh"), page))
    commands = re.findall(r"(?m)^ +gauss2pos ((?:.*\\\n)*.*)", blocks)
    assert commands
    for command in commands:
        cli._parser().parse_args(words_of(command))


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_parse(name, capsys):
    with pytest.raises(SystemExit):
        cli.main([name, "--help"])
    examples = capsys.readouterr().out.partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        assert len(example) < 80
        cli._parser().parse_args(words_of(example)[1:])


def rewrite_page():
    def rerun(match):
        text = "".join(f"$ {command}\n{output_of(command)}" for command, _ in runs_of(match[1]))
        return ".. code-block:: console\n\n" + textwrap.indent(text, "   ")

    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        os.chdir(folder)
        PAGE.write_text(re.sub(BLOCK.format("console"), rerun, PAGE.read_text("utf-8")), "utf-8")
        os.chdir(ROOT)


if __name__ == "__main__":
    rewrite_page()
