import pytest

from bot.lab.gnubg.external_player import Conduct
from bot.lab.gnubg.host import GnubgTerms, PlayedMatch
from bot.lab.gnubg.summary import describe, summarise, wilson_interval
from protocols.gnubg.console import Errors, FinalScore


@pytest.mark.parametrize(("won", "played", "interval"), [(50, 100, (0.4038, 0.5962)), (10, 10, (0.7225, 1.0))])
def test_wilson_interval(won, played, interval):
    assert wilson_interval(won, played) == pytest.approx(interval, abs=1e-4)


def test_summary_adds_up_matches():
    perfect = Errors(100, 0.0, 0, 0.0)
    matches = [
        PlayedMatch(FinalScore(5, 1, 3), Conduct(120, late=1), (Errors(100, 0.1, 0, 0.0), perfect), "", 0.4),
        PlayedMatch(FinalScore(4, 6, 4), Conduct(130, illegal=2), (Errors(100, 0.3, 0, 0.0), perfect), "", -0.5),
    ]
    summary = summarise(GnubgTerms(2, 5, 0.1, analysis_plies=2), matches)
    assert [summary[key] for key in ("won", "lost", "illegal", "late", "games", "decisions")] == [1, 1, 2, 1, 7, 250]
    assert summary["error_rates"]["rollgammon"]["overall"] == {"rate": 2.0, "standard_error": 1.0, "decisions": 200}
    assert summary["luck_adjusted_win_rate"] == {"rate": 0.55, "standard_error": 0.05}
    assert "taken out it is 55.0% ± 5.0%." in describe(summary)
    assert "rollgammon overall 2.00 ± 1.00" in describe(summary)
