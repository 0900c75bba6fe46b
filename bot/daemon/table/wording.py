"""Writes the bot's answers in the words that a player would use."""

from bot.daemon.events import Answer
from engine.rules.notation import LOSSES, write_play
from engine.rules.stakes import Situation
from protocols.actions import Double, Move, Pass, Resign, Roll, Take

_WORDS = {Roll: "no double", Double: "double", Take: "take", Pass: "pass"}


def answer_in_words(answer: Answer, situation: Situation) -> str:
    if isinstance(answer, Move):
        return write_play(situation.position, answer.play.steps)
    if isinstance(answer, Resign):
        return f"resign {LOSSES[answer.multiple]}"
    return _WORDS[type(answer)]
