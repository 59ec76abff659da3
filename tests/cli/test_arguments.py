"""Dates as the command takes them."""

import argparse

import pytest

from astropy_gauss2pos.cli.arguments import date


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("44725", "time '44725' is ambiguous; write it as 2026-01-31"),
        ("2026-02-30", "time '2026-02-30' is not a valid date and time; write it as 2026-01-31"),
        ("a;b", "time 'a;b' is not a date; write it as 2022-06-10T12:00:00, or as a JD or MJD"),
        ("2026-01-31T00:00Z tdb", "the times mix the scales TDB AND UTC; write it as 2026-01-31"),
    ],
)
def test_a_bad_date_is_explained_without_lines_or_columns(text, message):
    with pytest.raises(argparse.ArgumentTypeError) as caught:
        date(text)
    assert str(caught.value) == message
