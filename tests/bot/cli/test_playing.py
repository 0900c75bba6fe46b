import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from bot.cli.play import play_config
from engine.errors import InputError


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--length", "100", "1 to 99"),
        ("--strength", "divine", "there are beginner, casual"),
        ("--clock", "sundial", "no time control 'sundial'"),
        ("--name", " ", "1 to 40"),
        ("--port", "70000", "65535"),
        ("--workers", "-1", "workers"),
    ],
)
def test_a_bad_option_is_named_before_anything_starts(option, value, cause):
    with pytest.raises(InputError, match=cause):
        CliRunner().invoke(app, ["play", option, value], catch_exceptions=False)


def test_a_borrowed_config_neither_logs_in_nor_opens_an_unguarded_port(tmp_path):
    file = tmp_path / "bot.toml"
    server = 'name = "a"\nprotocol = "bgammon"\naddress = "ws://127.0.0.1:1"\nusername = "bot"'
    file.write_text(f'[[servers]]\n{server}\n[web]\nenabled = false\nhost = "0.0.0.0"\n')
    config = play_config(file, None, None, None)
    assert (config.servers, config.web.host, config.state_dir) == ((), "127.0.0.1", tmp_path / "state")
