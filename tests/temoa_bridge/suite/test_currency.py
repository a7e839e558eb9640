"""A database in another currency than the US dollar."""

import re

import pytest

import temoa_bridge
from offshore.common.diagnostics import InputError, collected_warnings
from offshore.common.money import convert_dollars
from temoa_bridge.suite.checks import checked_study
from tests.temoa_bridge.systems import one_plant, write_study

BUILT_IN_WIND = """
[technology.wind]
device = "wind-6mw"
resource = "synthetic-nc"
size = 0.005
[[portfolio]]
name = "farm"
mw = { wind = 12 }
points = 1
capacity_credit = 0
"""
CLOCK = {
    "utc_offset": 0,
    "day_starts_at": 6,
    "seasons": {"summer": [4, 5, 6, 7, 8, 9], "winter": [10, 11, 12, 1, 2, 3]},
}


def in_euros():
    system = one_plant(periods=(2030,), end=2035)
    for row in system.tables["cost_variable"]:
        row["units"] = "MEUR/PJ"
    return system


def check(folder, more="", **options):
    with (
        collected_warnings() as found,
        checked_study(write_study(folder, in_euros(), more, **options)) as checked,
    ):
        return checked, [warning.code for warning in found]


def test_no_output_of_a_run_in_euros_speaks_of_dollars(tmp_path):
    more = BUILT_IN_WIND + (
        '[[scenario]]\nname = "base"\n[[scenario]]\nname = "priced"\ndollar_year = 2020\ncarbon_price_per_tonne = 50\n'
        'tax_credit = [{ technologies = ["wind"], production_per_mwh = 0.001 }]\n'
    )
    settings = CLOCK | {"dollar_year": 2020, "currency_per_usd": 0.9}
    results = temoa_bridge.run(write_study(tmp_path, in_euros(), more, settings=settings), tmp_path / "out")
    plain = results.cost_targets[results.cost_targets.candidate == "wind"]
    assert plain.breakeven_lcoe.tolist() == pytest.approx([36, 36 + 0.5 * 50], rel=2e-5)
    assert (set(results.cost_targets.currency), results.currency, len(results.warnings)) == (
        {"EUR"},
        "EUR",
        0,
    )
    assert "2020 EUR/MWh" in results._repr_html_()
    assert results.levers.value.str.contains("2020 EUR").all()
    for path in (tmp_path / "out").rglob("*"):
        if path.suffix in (".html", ".md", ".tex", ".svg", ".csv"):
            assert not re.search(r"\$/|in (\d{4} )?dollars", path.read_text(encoding="utf-8")), path.name
    assert "EUR/MWh" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_built_in_device_needs_an_exchange_rate(tmp_path):
    unconverted, codes = check(tmp_path / "a", BUILT_IN_WIND, settings=CLOCK | {"dollar_year": 2020})
    assert codes == ["exchange-rate-missing"]
    converted, codes = check(
        tmp_path / "b", BUILT_IN_WIND, settings=CLOCK | {"dollar_year": 2020, "currency_per_usd": 0.8}
    )
    assert codes == []
    assert converted.sites["wind"].annual_cost == pytest.approx(0.8 * unconverted.sites["wind"].annual_cost)
    assert converted.candidates[0].costs.fixed_per_kw_year == 438  # the user's own cost is in euros already


@pytest.mark.parametrize(
    ("candidate", "more", "codes"),
    [
        ({"dollar_year": 2020}, "", []),
        ({"dollar_year": 2015}, "", ["us-price-index"]),
        (
            {},
            '[[scenario]]\nname = "a"\ndollar_year = 2015\ncarbon_price_per_tonne = 9\n',
            ["us-price-index"],
        ),
        ({}, '[[scenario]]\nname = "a"\ndollar_year = 2015\ndiscount_rate = 0.07\n', []),
    ],
)
def test_the_us_price_index_is_never_applied_to_euros_in_silence(tmp_path, candidate, more, codes):
    checked, found = check(tmp_path, more, candidate=candidate, settings={"dollar_year": 2020})
    assert found == codes
    expected = convert_dollars(438, candidate.get("dollar_year"), 2020)
    assert checked.candidates[0].costs.fixed_per_kw_year == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"currency_per_usd": 1.3}, "Set system.currency"), ({"currency": "€"}, "three letters")],
)
def test_bad_currency_keys_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        temoa_bridge.dry_run(write_study(tmp_path, one_plant(), settings=settings), tmp_path / "out")
