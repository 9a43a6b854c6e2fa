"""Reading a file leaves the warnings of the rest of the process alone."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import shapely

import uavenv
from tests.uavenv.files.writers import by_gdal, saved, workbook
from uavenv.files.quiet import ignoring


def test_only_the_thread_that_asks_is_silenced():
    entered, warned = threading.Event(), threading.Event()

    def quiet():
        with ignoring(UserWarning):
            warnings.warn("hidden", stacklevel=1)
            entered.set()
            warned.wait()

    with pytest.warns(UserWarning, match="shown") as caught, ThreadPoolExecutor() as pool:  # noqa: PT031
        pool.submit(quiet)
        entered.wait()
        warnings.warn("shown", stacklevel=1)
        warned.set()
    assert len(caught) == 1


def test_loading_from_several_threads_leaves_the_filters_as_they_were(tmp_path):
    book = saved(tmp_path, {"a.xlsx": workbook(A=[["x", "y"], [0, 0], [50, 50]])})
    package = saved(tmp_path, by_gdal(".gpkg", a=[(shapely.Point(9.4, 47.2), {"name": "A"})]))
    counts = [uavenv.load_scenario(path).num_nodes for path in (book, package)]  # imports may add filters
    before = list(warnings.filters)
    with ThreadPoolExecutor(6) as pool:
        assert [scenario.num_nodes for scenario in pool.map(uavenv.load_scenario, [book, package] * 12)] == counts * 12
    assert warnings.filters == before
