"""A result with doubts and findings of known size, whatever screening would make of its lab."""

from dataclasses import replace

import numpy as np

from analysis.reduction.faults import Verdict
from daq.results.strains.parts import Doubt, Finding


def with_doubt(result, from_day, doubt=Doubt.STEP):
    """The first loaded specimen is in doubt from that day on.

    Its first gauge has a doubtful step then, and its second a repaired slip.
    """
    first, *others = result.loaded
    doubted = first.days_loaded >= from_day
    at_us = int(first.times_us[doubted][0])
    findings = tuple(
        Finding(
            gauge.name,
            first.name,
            kind,
            at_us,
            at_us,
            action,
            "it alone moved",
            "automatic",
            *sized,
        )
        for gauge, (kind, action, *sized) in zip(
            first.gauges,
            [
                ("step", "left as read", Verdict.DOUBTFUL, 90.0, -30.0, -4.0),
                ("slip", "shifted back", Verdict.REPAIRED, -360.0, 120.0, 16.0),
            ],
            strict=False,
        )
    )
    sound, slipped, *rest = first.gauges
    raw = slipped.raw_microstrain - 360 * (slipped.times_us >= at_us)
    gauges = sound, replace(slipped, raw_microstrain=raw), *rest
    first = replace(first, doubts=(doubted * doubt).astype(np.uint16), gauges=gauges)
    return replace(result, loaded=(first, *others), findings=result.findings + findings)
