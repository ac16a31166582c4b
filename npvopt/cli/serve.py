"""`npvopt serve`."""

import webbrowser
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from npvopt.cli import console, options


def command(
    *,
    source: Annotated[Path, Argument(metavar="STUDY", help="The study, or a folder that --out wrote.")],
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="The port to use.  [default: a free one]")] = 0,
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the page in a browser.")] = True,
    scenarios: Annotated[
        Path | None, Option(metavar="DIR", help="Where to keep edits and scenarios.  [default: beside the study]")
    ] = None,
    threads: options.Threads = None,
) -> None:
    """Edit a plan in the browser, and see what each change costs.

    The page is served to this computer alone, until Ctrl-C. The study is never changed.
    """
    from npvopt.workbench.web.server import Server
    from npvopt.workbench.web.session import PageSession

    with closing(PageSession(source, scenarios, threads)) as session:
        server = Server(session, port)
        print(server.url, flush=True)
        console.note("The workbench is at this address. Ctrl-C ends it, and your edits are kept.")
        if browser:
            webbrowser.open(server.url)
        with suppress(KeyboardInterrupt):
            server.run()
