from datetime import UTC, datetime, timedelta

OPEN = "Open (Tourney #7)"


async def registered(venue, names, club=None, **settings):
    await venue.open(
        tournaments=[{"id": 7, "title": "Open", "players": len(names), "lengths": [1], **settings}], **club or {}
    )
    clients = [await venue.login(name) for name in names]
    for client in clients:
        client.send("tell TourneyBot register 7")
        await client.until(f"You have signed up for {OPEN}.")
    await clients[-1].until("T7R1M")
    return clients


async def test_registration_by_tells(venue, time):
    await venue.open(tournaments=[{"id": 7, "title": "Open"}, {"id": 8, "title": "Masters", "min_rating": 1800}])
    alice = await venue.login("alice")
    assert await alice.tell_director("tourneys") == [
        "Listing tourneys:",
        "|7: [bracket] Open (signup, 5-pt, 0 registered)",
        "|8: [bracket] Masters (signup, 5-pt, 0 registered)",
        "Finished listing tourneys.",
    ]
    sure = f"Are you sure you want to drop out of {OPEN}? (send 'yes' in 10 seconds or less.)"
    await alice.tell_director("register 7")
    for request, answer in [
        ("register 7", f"You are already signed up for {OPEN}."),
        ("register 8", "You do not meet the limits of Masters (Tourney #8): rating 1800 or more."),
        ("register 9", "There is no Tourney #9."),
        ("count 7", "Registered: 1 (Tourney #7)"),
        ("current 7", "Tourney #7 has not started."),
        ("start 7", "Only an operator can do that."),
        ("dropout 7", sure),
        ("yes", f"You have been removed from {OPEN}."),
        ("dance", "I do not understand that. Tell me 'help'."),
    ]:
        assert await alice.tell_director(request) == [answer]
    await alice.ask("tell TourneyBot register 7", "tell TourneyBot dropout 7")
    await time.passes(11)
    assert await alice.tell_director("yes") == ["There is nothing to confirm."]


async def test_a_knockout_with_a_bye_survives_a_restart_in_the_final(venue, tmp_path, time):
    state = {"state_dir": tmp_path}
    alice, bob, carol = await registered(
        venue, ["alice", "bob", "carol"], state, lengths=[1, 3], time_controls=["bullet", "standard"]
    )
    assert await alice.news() == ["T7R1M1 (1-pt): alice (1500) has a bye."]
    assert await alice.tell_director("current 7") == [
        "Listing Tourney #7 Round 1 (match length: 1):",
        "T7R1M1 (1-pt): alice (1500) has a bye.",
        "T7R1M2 (1-pt): bob (1500) vs. carol (1500)",
        "1 out of 2 completed.",
        "Finished listing Tourney #7 Round 1.",
    ]
    await carol.sit_down_with(bob, 1)
    await bob.concede(carol)
    assert await bob.news() == [
        "T7R1M2 (1-pt): carol (1500) def. bob (1500) 3-0",
        f"You finished {OPEN} in place 3 of 3.",
    ]
    await alice.sit_down_with(carol, 3)
    assert "delay=12.000 increment=0.000 you=360.000" in alice.transcript

    club = await venue.open(**state)
    alice, carol = await venue.login("alice"), await venue.login("carol")
    assert alice.greeting[-1] == "12 TourneyBot T7R2M1 (3-pt): alice (1500) vs. carol (1500)"
    await carol.sit_down_with(alice)
    await alice.concede(carol)
    await club.director.wait_until_finished(7)
    assert (await carol.news())[1:] == [f"You finished {OPEN} in place 1 of 3.", f"carol wins {OPEN}."]
    assert club.director.report(7)[-6:] == [
        "Round 2",
        "  T7R2M1 (3-pt): carol (1500) def. alice (1500) 3-0",
        "Standings",
        "  1. carol 2-0",
        "  2. alice 0-1",
        "  3. bob 0-1",
    ]


async def test_only_a_match_of_the_rounds_length_counts(venue):
    alice, bob = await registered(venue, ["alice", "bob"])
    await alice.sit_down_with(bob, 2)
    await alice.concede(bob)
    assert await bob.tell_director("next 7") == ["T7R1M1 (1-pt): alice (1500) vs. bob (1500)"]


async def test_whoever_invited_beats_a_no_show(venue, time):
    _, bob = await registered(venue, ["alice", "bob"])
    await bob.ask("invite alice 1")
    await time.passes(301)
    assert (await bob.news())[0] == "T7R1M1 (1-pt): bob (1500) def. alice (1500) by forfeit"


async def test_a_long_match_is_no_no_show_but_staying_away_from_it_is(venue, time):
    alice, bob = await registered(venue, ["alice", "bob"])
    await alice.sit_down_with(bob, 1)
    await time.passes(1000)
    alice.close()
    await bob.until("The game was saved.")
    await time.passes(299)
    assert await bob.news() == []
    await time.passes(2)
    assert (await bob.news())[0].endswith("bob (1500) def. alice (1500) by forfeit")
    assert await bob.ask("show saved") == ["no saved games."]
    assert (await venue.login("alice")).greeting[-1].endswith(f"You finished {OPEN} in place 2 of 2.")


async def test_a_round_robin_ends_even_if_nobody_plays(venue, time):
    alice, *_ = await registered(venue, ["alice", "bob", "carol"], format="round_robin")
    for _ in range(3):
        await time.passes(301)
    assert sum(line.endswith("both forfeit.") for line in await alice.news()) == 2
    assert (await alice.tell_director("standings 7"))[1:-1] == ["1. alice 0-2", "1. bob 0-2", "1. carol 0-2"]
    assert venue.club.director.tournaments[7].state == "finished"


async def test_at_the_starting_time_too_few_players_cancel_it(venue, time):
    await venue.open(tournaments=[{"id": 7, "title": "Open", "starts_at": datetime.now(UTC) + timedelta(minutes=30)}])
    alice = await venue.login("alice")
    await alice.tell_director("register 7")
    await time.passes(1801)
    assert await alice.news() == [f"{OPEN} was cancelled: too few players."]


async def test_an_operator_starts_and_cancels(venue, monkeypatch):
    monkeypatch.setenv("CLUB_PASSWORD", "secret")
    await venue.open(
        tournaments=[{"id": 7, "title": "Open"}],
        accounts=[{"name": "alice", "password_env": "CLUB_PASSWORD", "operator": True}],
    )
    alice, bob = await venue.login("alice"), await venue.login("bob")
    await bob.tell_director("register 7")
    assert await alice.tell_director("start 7") == [f"{OPEN} needs at least 2 players."]
    await alice.ask("tell TourneyBot register 7", "tell TourneyBot start 7", "tell TourneyBot cancel 7")
    assert await bob.news() == ["T7R1M1 (5-pt): bob (1500) vs. alice (1500)", f"{OPEN} was cancelled: by an operator."]


async def test_a_player_who_comes_back_and_invites_beats_one_who_will_not_resume(venue, time):
    alice, bob = await registered(venue, ["alice", "bob"])
    await alice.sit_down_with(bob, 1)
    await bob.ask("leave", "invite alice")
    await time.passes(301)
    assert (await bob.news())[0].endswith("bob (1500) def. alice (1500) by forfeit")


async def test_leaving_again_and_again_forfeits(venue, time):
    alice, bob = await registered(venue, ["alice", "bob"])
    for attempt in range(21):
        await alice.sit_down_with(bob, "" if attempt else 1)
        await alice.ask("leave")
    assert (await bob.news())[0].endswith("bob (1500) def. alice (1500) by forfeit")


async def test_a_mistyped_starting_time_can_be_corrected(venue, time, tmp_path):
    for year, state in ((2001, "cancelled"), (2999, "signup")):
        event = {"id": 7, "title": "Open", "starts_at": f"{year}-01-31T20:00:00"}
        club = await venue.open(state_dir=tmp_path, tournaments=[event])
        await time.passes(1)
        assert club.director.tournaments[7].state == state


async def test_a_player_who_is_in_another_tournaments_round_is_no_no_show(venue, time):
    await venue.open(tournaments=[{"id": id, "title": "Open", "players": 2, "lengths": [1]} for id in (7, 8)])
    alice, bob, carol = [await venue.login(name) for name in ("alice", "bob", "carol")]
    for client, number in ((alice, 7), (bob, 7), (alice, 8), (carol, 8)):
        await client.tell_director(f"register {number}")
    await time.passes(0)
    await alice.sit_down_with(bob, 1)
    await carol.ask("invite alice 1")
    await time.passes(599)
    await time.passes(299)
    await bob.concede(alice)
    await time.passes(299)
    assert venue.club.director.tournaments[8].open_pairings
    await time.passes(2)
    assert venue.club.director.tournaments[8].final_place("carol") == 1
