"""One run of the command line, from its arguments to its exit status."""

import io
import os
import sys
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager

from metapandas._cli import results
from metapandas._cli.arguments import Parser, Request
from metapandas._cli.commands import Command, commands
from metapandas._cli.destination import Destination, Stopped
from metapandas._cli.guards import refuse_replacing_input
from metapandas._cli.help import overview
from metapandas._cli.messages import UsageError
from metapandas._cli.progress import Progress
from metapandas._cli.spelling import in_shell_terms
from metapandas._cli.steps import carry_out
from metapandas._errors import MetaError, collecting, plural, suggestion
from metapandas._progress import SWITCH
from metapandas._version import __version__

FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141
_HELP = ("-h", "--help", "help")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    progress = Progress()
    flags: dict[str, str] = {}
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with _warnings_as_lines(progress, flags):
            _dispatch(list(sys.argv[1:] if arguments is None else arguments), progress, flags)
        sys.stdout.flush()
    except SystemExit:  # argparse has shown the help.
        return 0
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return INTERRUPTED
    except Stopped as stop:
        return 128 + int(stop.args[0])
    except Exception as error:
        if os.environ.get("METAPANDAS_TRACEBACK"):
            raise
        progress.say("error", in_shell_terms(_explained(error), flags))
        return MISUSED if isinstance(error, UsageError) else FAILED
    return 0


def _explained(error: Exception) -> str:
    if isinstance(error, MetaError | OSError):
        return getattr(error, "marked", str(error))
    if isinstance(error, MemoryError):
        return "There is not enough memory. Split the file, and run each part."
    return (
        f"Unexpected {type(error).__name__}: {' '.join(str(error).split()).rstrip('.')}. "
        "Set METAPANDAS_TRACEBACK=1 to see where."
    )


@contextmanager
def _warnings_as_lines(progress: Progress, flags: Mapping[str, str]) -> Iterator[None]:
    with collecting() as problems:
        try:
            yield
        finally:
            for problem in problems:
                progress.say("warning", in_shell_terms(problem.marked, flags))


def _dispatch(arguments: list[str], progress: Progress, flags: dict[str, str]) -> None:
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:], "--help"]
    if arguments[:1] == ["--version"]:
        print(f"metapandas {__version__}")
    elif not arguments or arguments[0] in _HELP:
        print(overview(commands().values()), end="")
    elif (family := _family(arguments[0])) and set(arguments[1:2]) <= set(_HELP):
        print(overview(family), end="")
    else:
        command = _command_named(arguments)
        parser = Parser(command)
        flags |= parser.flags
        _run(parser.request(arguments[len(command.words) :]), progress)


def _family(word: str) -> list[Command]:
    """The commands of two words that begin with this one."""
    return [command for command in commands().values() if command.words[:-1] == (word,)]


def _command_named(arguments: list[str]) -> Command:
    family = _family(arguments[0])
    typed = " ".join(arguments[: 2 if family else 1])
    name = typed.lower().replace("-", "_")
    if name in commands():
        return commands()[name]
    endings = [known for known, command in commands().items() if command.words[-1] == name]
    hint = suggestion(name, endings or [one.name for one in family or commands().values()])
    listed = f"metapandas {arguments[0]}" if family else "metapandas"
    raise UsageError(f"Unknown command {typed!r}.{hint} `{listed} --help` lists them.")


def _run(request: Request, progress: Progress) -> None:
    own, destination = request.own, Destination.of(request.own.output, request.own.format)
    part = request.part(as_picture=destination.format in results.IMAGES)
    destination.check_format(results.formats_of(part))
    if part.gives == "picture" and destination.format is None:
        raise UsageError(f"{part.name} needs a file to draw in, as in -o plot.png.")
    dpi = results.DPI if getattr(own, "dpi", None) is None else own.dpi
    if not 10 <= dpi <= 2400:
        raise UsageError(f"--dpi must be from 10 to 2400, not {dpi}.")
    level = request.keywords[request.command.name].get("level")
    refuse_replacing_input(request, destination)
    os.environ["MPLBACKEND"] = "agg"
    if own.no_progress:
        os.environ[SWITCH] = "0"
    with progress.shown():
        result = carry_out(request, part, progress)
        if destination.format in results.IMAGES and (plot := results.plot_of(part)):
            result = plot.function(result)
        if not destination.is_terminal:
            progress.doing = "Writing"
            results.write(result, destination, dpi, level)
    if destination.is_terminal:
        results.write(result, destination, dpi, level)
    if getattr(own, "fail_on_findings", False) and isinstance(result, Sized) and len(result):
        raise MetaError(f"check has {plural(len(result), 'finding')}.")
