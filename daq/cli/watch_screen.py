"""The live view in a terminal."""

import queue
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from rich.console import Console
from rich.live import Live
from rich.text import Text

from analysis.units import System, unit_of
from daq.acquisition.assistant.live import LiveView, Look
from daq.cli.output import error_text
from daq.errors import BadInput, Failure
from daq.station import Station

Finish = Callable[[float | None], None]  # is given the force on the jack's dial, in kN

_PAUSE_S = 0.5
_PROMPT = "Press Enter to finish{dial}. Ctrl+C leaves it under way."


def watch(station: Station, rig: str, once: bool, finish: Finish | None) -> None:
    """Until Ctrl+C, or until Enter has finished what is under way."""
    view, units = LiveView(station, rig), station.config.station.units
    title = f"{rig} (SIMULATED)" if station.simulated else rig
    if once:
        print(describe(title, view.look(whole=True), units))
        return
    typed, console, refusal = _typed_lines() if finish else queue.Queue(), Console(), ""
    with suppress(KeyboardInterrupt), Live(console=console, auto_refresh=False) as live:
        while True:
            text = describe(title, look := view.look(), units)
            if finish and look.action:
                unit = unit_of("kn", units).symbol
                asks = look.force_kn is None and look.action != "unload"
                dial = f", after typing the force on the dial in {unit}" if asks else ""
                text += f"\n{refusal}{_PROMPT.format(dial=dial)}"
            if console.is_terminal:
                live.update(Text(text), refresh=True)
            else:
                print(text, flush=True)
            try:
                line = typed.get(timeout=_PAUSE_S)
                if finish:
                    finish(_dial_kn(line, units))
                    return
            except queue.Empty:
                pass
            except (BadInput, Failure) as error:
                refusal = f"Not finished: {error_text(error)}.\n"


def describe(title: str, look: Look, units: System) -> str:
    def shown(value: float | None, column: str, digits: int = 4) -> str:
        return "unknown" if value is None else unit_of(column, units).text(value, digits)

    force, target = shown(look.force_kn, "kn"), shown(look.target_kn, "kn")
    off = "" if look.off_pct is None else f" ({look.off_pct:+.1f} %)"
    lines = [
        f"{title} at {look.time:%H:%M:%S}: force {force}, target {target}{off}. {look.advice}."
    ]
    if look.stress_ratio is not None:
        over = ", ABOVE THE LIMIT" if look.over_limit else ""
        lines.append(f"  stress {100 * look.stress_ratio:.1f} % of the strength at loading{over}")
    for one in look.specimens:
        steps = " ".join("-" if step is None else f"{step:.0f}" for step in one.gauges_microstrain)
        off_centre = ", OFF CENTRE" if one.off_centre else ""
        eccentricity = f"eccentricity {shown(one.eccentricity_mm, 'mm', 2)}{off_centre}"
        lines.append(f"  {one.specimen}: gauges {steps} microstrain, {eccentricity}")
    return "\n".join([*lines, *filter(None, [look.trouble])])


def _dial_kn(line: str, units: System) -> float | None:
    try:
        return unit_of("kn", units).to_si(float(line)) if line.strip() else None
    except ValueError:
        raise BadInput(f"{line.strip()!r} is not a force") from None


def _typed_lines() -> "queue.Queue[str]":
    """Read in a thread, since Windows cannot wait for a console with a timeout."""
    lines: queue.Queue[str] = queue.Queue()

    def read() -> None:
        # Unbuffered: a thread that holds the buffer's lock aborts the interpreter as it exits.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
            for line in keys:
                lines.put(line.decode("utf-8", "replace"))

    threading.Thread(target=read, daemon=True).start()
    return lines
