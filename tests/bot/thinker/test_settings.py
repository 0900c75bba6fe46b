import pytest
from pydantic import ValidationError

from bot.thinker.settings import ClusterSettings, EngineSettings


def test_local_workers_are_the_default():
    assert ClusterSettings().local_workers >= 1
    assert not ClusterSettings(workers=0).uses_dask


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
