"""The command line's arguments."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from .._version import VERSION
from ..errors import InputError

COMMANDS = ("check", "show", "plot", "scaling")
_PETSC_OPTION = re.compile(r"-[a-zA-Z]\w+")
_CASE_ENDINGS = ".yaml", ".yml", ".json"
_EPILOG = """\
other commands, each with its own --help:
  parbdg check [CASE]    the installed stack; with a case, its plan and memory
  parbdg show RESULT     a stored result as a table, CSV or JSON
  parbdg plot RESULT     pictures, and files for ParaView
  parbdg scaling ...     strong and weak scaling studies

Options with one dash and a long name, such as -log_view or -eps_monitor, go to PETSc.
Give them after the case.

exit status: 0 converged; 2 bad input or set-up; 3 no trustworthy answer;
75 stopped in time, and the same command resumes"""


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str, epilog: str = "") -> None:
        super().__init__(
            prog=f"parbdg {command}".strip(),
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")

    def add_settings(self) -> None:
        self.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change a key of the case, as in grid.points=[64,64,64]; null removes it",
        )


def positive_integer(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"needs a positive whole number, not {text!r}")
    return int(text)


def solve_parser() -> Parser:
    parser = Parser("", "The Bogoliubov-de Gennes spectrum of a condensate.", _EPILOG)
    parser.add_argument("case", type=Path, metavar="CASE", help="the case file (YAML or JSON)")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: the case's name with .h5")
    parser.add_settings()
    parser.add_argument("--fresh", action="store_true", help="ignore any checkpoint")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.add_argument("--version", action="version", version=f"parbdg {VERSION}")
    return parser


def split_petsc_options(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Our arguments, and PETSc's: its options, each with the value that follows it, if any."""
    ours: list[str] = []
    theirs: list[str] = []
    for previous, word in zip(["", *arguments], arguments):
        is_value = not re.match("-[-a-zA-Z]", word) and not word.endswith(_CASE_ENDINGS)
        option = previous if is_value else word
        (theirs if _PETSC_OPTION.fullmatch(option) else ours).append(word)
    return ours, theirs


def names_a_case(arguments: Sequence[str]) -> bool:
    ours = split_petsc_options(arguments)[0]
    takes_value = ("-o", "--output", "--set")
    return any(w[:1] != "-" and before not in takes_value for before, w in zip(["", *ours], ours))
