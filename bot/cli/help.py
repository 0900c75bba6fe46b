"""Formats help as plain text that fits a narrow terminal, where Typer's own tables would cut options' names short."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

NARROW_COLUMNS = 70
LONGEST_TERM = 24


class PlainHelpCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (one for one in self.params if one.param_type_name == "argument")
        return ["[OPTIONS]", *(_term(one) if one.required else f"[{_term(one)}]" for one in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_parameters(self.get_params(ctx), ctx, formatter)


class PlainHelpGroup(TyperGroup):
    """A group whose help lists each command under the heading that its `rich_help_panel` names."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            heading = getattr(command, "rich_help_panel", None)
            summary = " ".join((command.help or "").partition("\n\n")[0].split())
            sections.setdefault(heading if isinstance(heading, str) else "Commands", []).append((name, summary))
        for heading, rows in sections.items():
            _write_section(heading, rows, formatter)
        _write_parameters(self.get_params(ctx), ctx, formatter)


def _write_parameters(parameters: Iterable[Any], ctx: Any, formatter: Any) -> None:
    # Older Typers escape the bracket of "[default: ...]" for Rich, even where that is not used.
    records = [(one, record[1].replace("\\[", "[")) for one in parameters if (record := one.get_help_record(ctx))]
    for kind in ("argument", "option"):
        if rows := [(_term(one), text) for one, text in records if one.param_type_name == kind]:
            _write_section(f"{kind.title()}s", rows, formatter)


def _write_section(heading: str, rows: list[tuple[str, str]], formatter: Any) -> None:
    """Writes a section of the help. On a narrow terminal, each text goes below its term."""
    with formatter.section(heading):
        formatter.write_dl(rows, col_max=1 if formatter.width < NARROW_COLUMNS else LONGEST_TERM)


def _term(parameter: Any) -> str:
    """Returns a parameter as it is typed, such as `FILE...`, `--json` or `-c, --config FILE`."""
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper() + "..." * (parameter.nargs != 1))
    names = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    if parameter.is_flag:
        return names
    is_number = isinstance(parameter.default, int | float)
    return f"{names} {parameter.metavar or ('N' if is_number else parameter.name.rpartition('_')[2].upper())}"
