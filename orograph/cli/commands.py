"""Commands with plain help, in which long lists stand under headings."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import click

from orograph.addresses import without_secrets
from orograph.cli.reporting import reporting


class Argument(click.Argument):
    """An argument that says what it is."""

    def __init__(self, *names: Any, meaning: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.meaning = meaning


class Option(click.Option):
    """An option under a heading of its own."""

    def __init__(self, *names: Any, heading: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.heading = heading


class Command(click.Command):
    """A command whose options are grouped, and whose failures are reported plainly."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            if (message := without_secrets(error.format_message())) != error.format_message():
                ctx.fail(message)
            is_stray = type(error) in (click.UsageError, click.NoSuchOption)
            if is_stray and any(each.name == "parameters" for each in self.params):
                ctx.fail(f"{error.format_message()}\nGive a parameter as -p NAME=VALUE.")
            raise

    def invoke(self, ctx: click.Context) -> None:
        with reporting(self.name):
            super().invoke(ctx)

    def format_arguments(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """They are listed with the options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        _write_groups(formatter, (_entry(each, ctx) for each in self.get_params(ctx)))


class Commands(click.Group):
    """The list of commands, grouped, each with the whole of its first line."""

    def __init__(self, groups: Mapping[str, list[Command]], **settings: Any) -> None:
        commands = [command for group in groups.values() for command in group]
        super().__init__(commands=commands, **settings)
        self._groups = groups

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        _write_groups(
            formatter,
            (
                (heading, str(each.name), inspect.cleandoc(each.help or "").partition("\n")[0])
                for heading, group in self._groups.items()
                for each in group
            ),
        )


def _entry(parameter: click.Parameter, context: click.Context) -> tuple[str, str, str]:
    if isinstance(parameter, Argument):
        return "Arguments", str(parameter.metavar).strip("[]"), parameter.meaning
    term, meaning = parameter.get_help_record(context) or ("", "")
    return getattr(parameter, "heading", "Options"), term, meaning


def _write_groups(formatter: click.HelpFormatter, entries: Iterable[tuple[str, str, str]]) -> None:
    groups: dict[str, list[tuple[str, str]]] = {}
    for heading, term, meaning in entries:
        groups.setdefault(heading, []).append((term, meaning))
    for heading, rows in groups.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
