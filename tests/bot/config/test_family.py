import pytest

from bot.config.load import load_config
from bot.config.rules import Occasion
from bot.config.settings import Config
from bot.config.summary import summary
from bot.config.time_control import PRESETS
from engine.errors import InputError

NAMES = 'usernames = ["EasyBot", "EasyBot_II"]'


def table(name="easy", *lines, address="127.0.0.1:4321"):
    login = ["[[servers]]", f'name = "{name}"', 'protocol = "fibs"', f'address = "{address}"', 'password_env = "P"']
    return "\n".join([*login, *lines, ""])


def rule(server, use):
    return f'[[time_control_rules]]\nserver = "{server}"\nuse = "{use}"\n'


def guest(name, username, address="ws://127.0.0.1:1"):
    return f'[[servers]]\nname = "{name}"\nprotocol = "bgammon"\naddress = "{address}"\n{username}\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "bot.toml").write_text(text)
        return load_config(tmp_path / "bot.toml")

    return load


def test_each_name_is_a_server_with_its_own_conversation_file_and_the_tables_password(load, tmp_path):
    config = load(table("easy", NAMES, 'conversation_file = "talk.txt"') + table("one", 'username = "RollBot"'))
    assert [(one.name, one.username, one.conversation_file, one.password_env) for one in config.servers] == [
        ("easy-EasyBot", "EasyBot", tmp_path / "talk-EasyBot.txt", "P"),
        ("easy-EasyBot_II", "EasyBot_II", tmp_path / "talk-EasyBot_II.txt", "P"),
        ("one", "RollBot", None, "P"),
    ]
    assert [one.strength for one in config.servers] == [None] * 3


def test_a_config_made_from_the_servers_of_another_has_the_same_ones(load):
    servers = load(table("easy", NAMES)).servers
    assert Config(servers=servers).servers == servers


@pytest.mark.parametrize(
    ("written", "name", "pr"),
    [
        ('"casual"', "casual", 8),
        ('" Beginner"', "beginner", 30),
        ('"expert"', "expert", None),
        ("8", "PR 8", 8),
        ("8.0", "PR 8", 8),
        ("6.5", "PR 6.5", 6.5),
        ('"12"', "PR 12", 12),
        ('"PR 12"', "PR 12", 12),
    ],
)
def test_a_strength_is_a_level_or_a_pr(load, written, name, pr):
    config = load(table("easy", NAMES, f"strength = {written}"))
    assert [(one.strength.name, one.strength.pr) for one in config.servers] == [(name, pr)] * 2
    assert sum(line.startswith(f"  Strength {name}: ") for line in summary(config)) == 2


@pytest.mark.parametrize(
    "written", ['"divine"', '""', "0", "-3", "41", "nan", "inf", "true", "[8]", '"6,5"', "{pr = 8}"]
)
def test_a_bad_strength_is_refused_by_its_key(load, written):
    with pytest.raises(InputError, match=r"servers\[1\]\.strength: there is no strength .*casual.* PR from 1 to 40"):
        load(table("easy", NAMES, f"strength = {written}"))


FAULTS = {
    "servers[1].usernames: bob is given twice": table("a", 'usernames = ["Bob", "bob"]'),
    "servers[1].usernames: should have 1 to 256 names": table("a", "usernames = []"),
    "servers[1].usernames[2]: a player's name": table("a", 'usernames = ["Bob", "../x"]'),
    "servers[1]: usernames '7up' is not a FIBS name": table("a", 'usernames = ["Bob", "7up"]'),
    "servers[1].username: give username or usernames": table("a", NAMES, 'username = "Bob"'),
    "servers[2].usernames: a-EasyBot already logs in": table("a", NAMES) + table("b", 'usernames = ["X", "easybot"]'),
    "servers[2].username: a-EasyBot_II already logs in": table("a", NAMES)
    + table("b", 'username = "EasyBot_II"', address="127.0.0.1"),
    "servers[2].usernames: a already logs in": guest("a", 'username = "roll"') + guest("b", 'usernames = ["BOT_roll"]'),
    "servers[2].name: two servers are called A": table("a", NAMES) + table("A", 'usernames = ["X"]'),
    "servers[2].name: two servers are called a-easybot": table("a", NAMES) + table("a-easybot", 'username = "X"'),
    "servers[2].usernames: two servers are called a-EasyBot": table("a-EasyBot", 'username = "X"') + table("a", NAMES),
    "servers[2].conversation_file: a-EasyBot already": table("a", NAMES, 'conversation_file = "t"')
    + table("b", 'username = "X"', 'conversation_file = "t-EasyBot"'),
    "servers[2].usernames: all the tables together": table("a", NAMES)
    + table("b", f"usernames = {[f'Bot{number}' for number in range(255)]}"),
    "time_control_rules[2]: can never apply": table("a", NAMES) + rule("a", "fast") + rule("a-EasyBot", "blitz"),
    "servers[1]: answer_tells needs operator": table("a", NAMES, "answer_tells = true"),
    'answer_tells is only for protocol = "fibs"': guest("a", 'username = "roll"\nanswer_tells = true'),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_reported_at_the_key_of_the_table_as_it_is_written(load, message):
    with pytest.raises(InputError) as raised:
        load(FAULTS[message])
    assert message in str(raised.value)


def test_a_rule_may_name_one_seat_or_the_whole_table(load):
    servers = table("easy", NAMES) + table("other", 'username = "RollBot"')
    config = load(servers + rule("easy-EasyBot_II", "blitz") + rule("EASY", "fast"))
    controls = [config.control_for(Occasion(server.name, "bob", 5)) for server in config.servers]
    assert controls == [PRESETS["fast"], PRESETS["blitz"], PRESETS["default"]]
    assert sum("rule 2" in line for line in summary(config)) == 2


@pytest.mark.parametrize(
    ("one", "same", "another"),
    [
        ("127.0.0.1", "127.0.0.1:4321", "127.0.0.1:4322"),
        ("127.0.0.1", "LocalHost.", "127.0.0.2"),
        ("127.1", "[0:0::1]:4321", "[::2]"),
        ("fibs.invalid", "FIBS.invalid.:4321", "www.fibs.invalid"),
        ("wss://bg.invalid", "WSS://BG.invalid:443/", "wss://bg.invalid/other"),
        ("ws://localhost", "ws://127.0.0.1:80", "ws://localhost:81"),
    ],
)
def test_one_account_under_two_spellings_of_its_server_is_refused(load, one, same, another):
    def seat(name, address):
        return (guest if "://" in address else table)(name, 'username = "roll"', address=address)

    assert len(load(seat("a", one) + seat("b", another)).servers) == 2
    with pytest.raises(InputError, match="a already logs in there"):
        load(seat("a", one) + seat("b", same))


@pytest.mark.parametrize("name", ["ROLL", "bot_roll"])
def test_one_bgammon_guest_under_two_spellings_is_refused(load, name):
    with pytest.raises(InputError, match="a already logs in there"):
        load(guest("a", 'username = "roll"') + guest("b", f'username = "{name}"'))
