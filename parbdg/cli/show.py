"""`parbdg show`."""

import json
import sys

from .arguments import Parser
from .console import say
from .csv_file import write_csv


def run(arguments: list[str]) -> None:
    parser = Parser("show", "Print a stored result.")
    parser.add_argument("result", metavar="RESULT")
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--csv", action="store_true", help="one row per mode or map point, with all digits"
    )
    form.add_argument("--json", action="store_true", help="all but the fields")
    options = parser.parse_args(arguments)

    from ..storage.result import load
    from .exports import as_data, csv_rows
    from .tables import report

    result = load(options.result)
    if options.json:
        print(json.dumps(as_data(result), indent=1))
    elif options.csv:
        write_csv(sys.stdout, csv_rows(result))
    else:
        print(report(result))
    failure = [] if result.converged else [f"not converged: {result.failure}"]
    for warning in [*result.warnings, *failure]:
        say(f"parbdg: warning: {warning}")
