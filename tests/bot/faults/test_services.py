"""A broker or a disk that fails costs no move."""

import resource
from contextlib import contextmanager

from bot.services.records.database import FILE_NAME, open_for_writing
from bot.services.records.matches import list_matches
from protocols import events as wire
from tests.bot.fakes import until
from tests.bot.faults.scene import match_under_way
from tests.bot.services.mqtt.support import new_broker, observing


async def test_the_broker_hangs_and_then_restarts(tmp_path):
    async with new_broker(tmp_path) as broker:
        mqtt = {"port": broker.port, "commands": True}
        async with match_under_way(tmp_path, mqtt=mqtt) as scene:
            scene.bob_thinker.gate.clear()
            broker.freeze()
            scene.once("from_server", b"Please move", lambda line: scene.bob_thinker.gate.clear() or line, skip=8)
            scene.bob_thinker.gate.set()
            await until(lambda: len(scene.decisions) > 8)

            broker.kill()
            await broker.start()
            async with observing(broker) as observer:
                assert (await observer.first("status", online=True))["matches"][0]["opponent"] == "bob"
                assert (await observer.ask({"id": "a", "command": "resume"}))["ok"]
                scene.bob_thinker.gate.set()
                await observer.first("events/match_ended")


@contextmanager
def no_room():
    """Every write to a file fails, for root too."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


async def test_a_full_disk_is_reported_and_the_records_catch_up_when_there_is_room(tmp_path, caplog):
    async with match_under_way(tmp_path) as scene:
        await until(lambda: scene.decisions)
        with no_room():
            await until(lambda: scene.news(wire.MatchEnded) and FILE_NAME in caplog.text)
        assert [match.won for match in list_matches(tmp_path)] in ([None], [])
    complaints = [record.levelname for record in caplog.records if record.name.endswith(".recorder")]
    assert complaints == ["ERROR", "WARNING"]


async def test_a_read_only_database_is_reported_and_costs_no_move(tmp_path, caplog):
    def set_write_version(version):
        with (tmp_path / FILE_NAME).open("r+b") as file:
            file.seek(18)
            file.write(bytes([version]))

    open_for_writing(tmp_path).close()
    set_write_version(3)  # SQLite then treats the file as read-only, which permissions cannot make it do for root
    async with match_under_way(tmp_path) as scene:
        await until(lambda: scene.news(wire.MatchEnded))
        await until(lambda: "readonly database" in caplog.text)
        assert list_matches(tmp_path) == []
        set_write_version(2)
