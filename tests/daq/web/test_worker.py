import time
from dataclasses import asdict

import numpy as np
import pytest

from daq.errors import BadInput, Failure
from daq.journal.catalogue import read_catalogue
from daq.web.charts import cache
from daq.web.dashboard import WORKER
from daq.web.worker import Worker


def test_its_results_and_refusals_are_those_of_this_process(demo):
    asked = demo.station, read_catalogue(demo.station).tests[0].key, "creep"
    there, here = WORKER.run(cache.whole_chart, *asked), cache.whole_chart(*asked)
    np.testing.assert_equal(asdict(there[0]), asdict(here[0]))
    with pytest.raises(BadInput, match="did you mean 'creep'"):
        WORKER.run(cache.whole_chart, *asked[:2], "crep")
    with pytest.raises(Failure, match="TypeError"):
        WORKER.run(cache.whole_chart, demo.station)


def test_it_ends_when_idle_and_starts_again(demo):
    worker, deadline_s = Worker(idle_s=0.0), time.monotonic() + 120
    for _ in range(2):
        assert worker.run(getattr, demo.station, "folder") == demo.station.folder
        while worker.running:
            assert time.monotonic() < deadline_s
            time.sleep(0.02)
