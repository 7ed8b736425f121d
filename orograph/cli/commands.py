"""Commands with plain help, in which long lists stand under headings."""

import inspect
from collections.abc import Iterable
from typing import Any

from typer import TyperException
from typer.core import TyperArgument, TyperCommand, TyperGroup

from orograph.addresses import without_secrets
from orograph.cli.reporting import reporting


class Command(TyperCommand):
    """A command whose options are grouped, and whose failures are reported plainly."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except TyperException as error:
            if (message := without_secrets(error.format_message())) != error.format_message():
                ctx.fail(message)
            is_stray = type(error).__name__ in ("UsageError", "NoSuchOption")
            if is_stray and any(each.name == "parameters" for each in self.params):
                ctx.fail(f"{message}\nGive a parameter as -p NAME=VALUE.")
            raise

    def invoke(self, ctx: Any) -> None:
        with reporting(self.name):
            super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if isinstance(each, TyperArgument))
        return ["[OPTIONS]", *(str(each.metavar) for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_groups(formatter, (_entry(each, ctx) for each in self.get_params(ctx)))


class Commands(TyperGroup):
    """The list of commands, grouped, each with the whole of its first line."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        commands: dict[str, Any] = dict(self.commands)
        _write_groups(
            formatter,
            (
                (each.rich_help_panel, name, inspect.cleandoc(each.help).partition("\n")[0])
                for name, each in commands.items()
            ),
        )


def _entry(parameter: Any, context: Any) -> tuple[str, str, str]:
    if isinstance(parameter, TyperArgument):
        return "Arguments", str(parameter.metavar).strip("[]"), str(parameter.help)
    term, meaning = parameter.get_help_record(context)
    return parameter.rich_help_panel or "Options", term, meaning


def _write_groups(formatter: Any, entries: Iterable[tuple[str, str, str]]) -> None:
    groups: dict[str, list[tuple[str, str]]] = {}
    for heading, term, meaning in entries:
        groups.setdefault(heading, []).append((term, meaning))
    for heading, rows in groups.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
