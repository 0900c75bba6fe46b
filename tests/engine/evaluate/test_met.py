from pathlib import Path

import pytest

from engine.errors import UnreadableError
from engine.evaluate.met import load_met, shipped_met

TINY = """<met><info><name>Tiny</name></info>
<pre-crawford-table type="explicit"><row><me>0.5</me><me>0.7</me></row><row><me>0.3</me><me>0.5</me></row>
</pre-crawford-table><post-crawford-table type="explicit"><row><me>0.5</me><me>0.48</me></row>
</post-crawford-table></met>"""


def test_published_values():
    met = shipped_met()
    assert (met.chance(1, 2), met.chance(2, 4), met.chance(0, 3), met.chance(3, -1)) == (0.67736, 0.6687, 1, 0)
    assert met.chance(2, 1, post_crawford=True) == 0.48803
    assert met.chance(1, 3, post_crawford=True) == pytest.approx(1 - 0.32264)


def test_past_25_away_every_point_still_helps():
    met = shipped_met()
    for theirs in range(1, 100):
        column = [met.chance(mine, theirs) for mine in range(1, 100)]
        assert column[theirs - 1] == 0.5
        for mine in range(1, 99):
            assert column[mine - 1] + met.chance(theirs, mine) == pytest.approx(1, abs=2e-5)
            assert column[mine] < column[mine - 1] or min(column[mine], 1 - column[mine]) < 1e-9, (mine, theirs)


def test_the_extension_joins_the_table_smoothly():
    met = shipped_met()
    for theirs in (2, 5, 12, 20, 24):
        before, edge, beyond = (met.chance(mine, theirs) for mine in (24, 25, 26))
        assert beyond / edge == pytest.approx(edge / before, rel=0.06)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_table_loads_and_is_extended(tmp_path, encoding):
    (tmp_path / "met.xml").write_text(TINY, encoding)
    met = load_met(tmp_path / "met.xml")
    assert (met.name, met.chance(1, 2)) == ("Tiny", 0.7)
    assert 0 < met.chance(7, 3) < met.chance(5, 3) < 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.7", "0,7", "'0,7'"),
        ("0.7", "70", "'70'"),
        ("0.7", "0.8", "do not add up"),
        ("0.7</me></row><row><me>0.3", "0.3</me></row><row><me>0.7", "underdog"),
        ("<me>0.7</me>", "", "row 1"),
        ("explicit", "zadeh", "formula"),
        ("</met>", "", "line 4"),
    ],
)
def test_a_bad_table_names_the_cause(tmp_path, old, new, cause):
    (tmp_path / "met.xml").write_text(TINY.replace(old, new))
    with pytest.raises(UnreadableError, match=cause):
        load_met(tmp_path / "met.xml")


@pytest.mark.parametrize("name", ["Rockwell-Kazaross", "g11", "jacobs", "mec26", "ortega", "snowie", "woolsey"])
def test_gnubgs_explicit_tables_load(name):
    path = Path(f"/usr/share/gnubg/met/{name}.xml")
    if not path.exists():
        pytest.skip("gnubg's tables are not installed")
    assert load_met(path).chance(1, 2) == pytest.approx(0.69, abs=0.03)
