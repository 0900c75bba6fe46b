from engine.columns import in_columns, table_lines


def test_words_go_left_and_figures_right():
    rows = [["player", "play", "loss"], ["Al", "8/5 6/5", "0.1"], ["Bartholomew", "", ""]]
    assert list(table_lines(rows, left=range(2))) == [
        "player       play     loss",
        "Al           8/5 6/5   0.1",
        "Bartholomew",
    ]
    assert in_columns([["", "PR"], ["net", "12.5"]]) == "        PR\nnet   12.5"


def test_wide_characters_take_two_cells():
    assert list(table_lines([["山田", "1"], ["Bobby", "2"]])) == ["山田   1", "Bobby  2"]
