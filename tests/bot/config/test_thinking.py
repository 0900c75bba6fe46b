import io

import pytest
from pydantic import ValidationError

from bot.config.load import load_config
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.thinker.player import LoadedPlayer
from engine.evaluate.net import DATA
from engine.search.policy import BASES


def test_local_workers_are_the_default():
    assert ClusterSettings().local_workers >= 1
    assert not ClusterSettings(workers=0).uses_dask


def test_the_default_workers_fit_a_containers_cpu_quota(monkeypatch):
    files = {"/proc/self/cgroup": "0::/", "/sys/fs/cgroup/cpu.max": "50000 100000"}
    monkeypatch.setattr("dask.system.open", lambda path: io.StringIO(files.get(path, "")), raising=False)
    assert (ClusterSettings().local_workers, ClusterSettings(workers=3).local_workers) == (1, 3)


def test_a_scheduler_replaces_local_workers():
    settings = ClusterSettings(scheduler=" localhost:8786 ")
    assert (settings.scheduler, settings.local_workers, settings.uses_dask) == ("tcp://localhost:8786", 0, True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"scheduler": "localhost"}, "HOST:PORT"),
        ({"scheduler": "http://localhost:8786"}, "HOST:PORT"),
        ({"scheduler": "localhost:70000"}, "HOST:PORT"),
        ({"scheduler": "localhost:8786", "workers": 2}, "not both"),
        ({"scheduler": "tls://localhost:8786"}, "needs a CA file"),
        ({"tls": {"ca_file": __file__, "cert_file": __file__}}, "begins with tls://"),
        ({"workers": True}, "integer"),
        ({"wrokers": 2}, "wrokers"),
    ],
)
def test_bad_cluster_tables(table, message):
    with pytest.raises(ValidationError, match=message):
        ClusterSettings.model_validate(table)


def test_files_are_found_from_the_config_folder(tmp_path):
    (tmp_path / "mine.net").touch()
    settings = EngineSettings.model_validate({"strong_net": "mine.net"}, context={"folder": tmp_path})
    assert settings.strong_net == tmp_path / "mine.net"
    with pytest.raises(ValidationError, match="there is no file"):
        EngineSettings.model_validate({"fast_net": "other.net"}, context={"folder": tmp_path})


@pytest.mark.parametrize("name", BASES)
def test_a_config_names_any_base_player(tmp_path, name):
    (path := tmp_path / "bot.toml").write_text(f'[engine]\nplayer = "{name.title()}"\n')
    player = LoadedPlayer.load(load_config(path).engine)
    assert (player.policy, player.settings) == (BASES[name].policy(), BASES[name].settings)


def test_a_key_wins_over_a_named_pruning_and_over_a_players_habit():
    settings = LoadedPlayer.load(EngineSettings(player="lin-1", pruning="optimistic", confidence=0.8, depth=5)).settings
    assert (settings.confidence, settings.indifference, settings.depth, settings.luck) == (0.8, 0.003, 5, False)


def test_a_base_player_takes_a_net_of_ones_own_but_no_fast_one():
    policy = LoadedPlayer.load(EngineSettings(player="lin-2", strong_net=DATA / "players" / "lin-3.npz")).policy
    assert (policy.strong.shape, policy.noise, policy.fast) == ("272-6", 0.06, None)
    with pytest.raises(ValidationError, match="no fast net"):
        EngineSettings(player="lin-2", fast_net=DATA / "fast.npz")
    with pytest.raises(ValidationError, match="has no net"):
        EngineSettings(player="random", strong_net=DATA / "fast.npz")
