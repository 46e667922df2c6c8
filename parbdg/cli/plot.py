"""`parbdg plot`."""

import re
from pathlib import Path

from ..plots.kinds import KINDS, MOTIONS
from .arguments import Parser, positive_integer


def run(arguments: list[str]) -> None:
    parser = Parser("plot", "Draw a stored result, or write it for ParaView with -o FILE.xdmf.")
    parser.add_argument("result", type=Path, metavar="RESULT")
    parser.add_argument("kind", nargs="?", default="spectrum", choices=KINDS)
    parser.add_argument(
        "mode", nargs="?", type=positive_integer, metavar="N", help="counted from 1"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=".png, .pdf, .svg, .gif or .xdmf"
    )
    parser.add_argument(
        "--times", type=_numbers, metavar="T,T", help="of a motion; in ms for an experiment"
    )
    parser.add_argument("--epsilon", type=float, default=0.1, help="a motion's amplitude (0.1)")
    parser.add_argument(
        "--point", type=positive_integer, metavar="K", help="of a sweep or a map, from 1"
    )
    parser.add_argument(
        "--wave-vector", type=positive_integer, metavar="K", help="of a band's mode, from 1"
    )
    parser.add_argument(
        "--quantity",
        metavar="NAME",
        help="of a branch, a map or bands, such as energy, widths.1.2 or an observable",
    )
    parser.add_argument(
        "--with",
        dest="others",
        type=Path,
        action="append",
        default=[],
        metavar="RESULT",
        help="a further branch in the same picture",
    )
    options = parser.parse_intermixed_args(_with_one_result(arguments))

    from ..plots.draw import plot

    output = options.output
    if not output:
        ending = "gif" if options.kind in MOTIONS and not options.times else "png"
        output = Path(f"{options.result.stem}-{options.kind}{options.mode or ''}.{ending}")
    settings = {
        name: getattr(options, name)
        for name in ("times", "epsilon", "point", "wave_vector", "quantity")
    }
    plot([options.result, *options.others], options.kind, options.mode, output=output, **settings)
    print(f"written to {output}")


def _with_one_result(arguments: list[str]) -> list[str]:
    """`plot A.h5 B.h5 branch` and `plot A.h5 branch B.h5` stand for `--with B.h5`."""
    words: list[str] = []
    has_result = False
    for before, word in zip(["", *arguments], arguments):
        is_option = word.startswith("-") or before in ("-o", "--output", "--with")
        is_result = word.endswith(".h5") and not is_option
        words.append(f"--with={word}" if is_result and has_result else word)
        has_result |= is_result
    return words


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.split("[, ]+", text.strip("[] "))]
