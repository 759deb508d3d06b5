import pytest

from asse_cli.report.wording import listed, number, percent


@pytest.mark.parametrize(
    ("share", "text"),
    {0: "0%", 1: "100%", 0.1234: "12.3%", 4e-5: "0.00400%", 0.9996: "99.960%", 0.09999: "10.0%", None: "–"}.items(),
)
def test_only_certainty_reads_as_certainty(share, text):
    assert percent(share) == text


def test_numbers_and_lists():
    assert [number(-1234.56, 1), number(-0.001, 2), number(float("nan"))] == ["−1,234.6", "0.00", "–"]
    assert [listed(items) for items in ("a", "ab", "abc")] == ["a", "a and b", "a, b and c"]


def test_risks_are_named_in_words(fitted):
    page = (fitted.run_dir / "report.html").read_text(encoding="utf-8")
    assert fitted.summary.risk_labels["vm_8_at_max"] == "Bus 8 is at its maximum voltage"
    assert "dear: cost &gt; 4000" in page
