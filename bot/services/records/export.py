"""Writes a recorded match as a `.mat` file, with the bot in the left column."""

from bot.services.records.rows import MatchRecord
from engine.matchfiles.mat_writing import write_mat


def mat_text(record: MatchRecord) -> str:
    remarks = []
    if record.match.is_result_missing:
        remarks.append("The server no longer keeps this match, and its result is missing")
    if record.match.they_had_help:
        remarks.append("The right player had hints or a tutor")
    return write_mat(record.transcript, remarks)
