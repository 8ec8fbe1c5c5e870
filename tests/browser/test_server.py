"""Many visitors on one server, and its worker processes."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest
from driving import drop
from playwright.sync_api import expect
from support import arviz_fit, regression
from tornado.websocket import WebSocketClosedError

from benchmarks.serving import SCRIPTS, serve
from benchmarks.visitors import Visitor

COMMAND = [SCRIPTS / "psis-explorer", "serve"]


def test_of_a_burst_of_moves_the_last_is_made_and_most_are_dropped(server):
    async def drag():
        visitor, answered = await Visitor().open(server[0]), []
        for draws in range(2100, 8100, 100):
            visitor.slide(draws)
        while not answered or " from 8,000 " not in answered[-1]:
            answered.append(await visitor.until("We estimate the"))
        visitor.socket.close()
        return len(answered)

    with ThreadPoolExecutor(1) as pool:  # Playwright has this thread's event loop
        assert pool.submit(asyncio.run, drag()).result() < 30


def test_the_tab_beyond_the_limit_is_told_that_the_server_is_full(visit, tmp_path):
    with serve([*COMMAND, "--tabs", "2"], tmp_path / "log") as (url, _):
        pages = [visit(base=url) for _ in range(3)]
        expect(pages[1].locator(".verdict")).to_be_visible()
        expect(pages[2].get_by_role("alert")).to_contain_text("The server is full")
        for page in pages:
            page.close()


@pytest.mark.skipif(sys.platform != "linux", reason="it holds one worker still, by a signal")
@pytest.mark.slow
def test_models_follow_a_reload_to_another_worker_and_links_work_on_each(visit, browser, tmp_path):
    fit = regression(outlier=11)
    groups = {"log_likelihood": {"y": fit.log_lik}, "posterior": {"sigma": fit.arrays["sigma"]}}
    shaped = {
        group: {name: x.reshape(4, -1, *x.shape[1:]) for name, x in variables.items()}
        for group, variables in groups.items()
    }
    arviz_fit(**shaped).to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    with serve([*COMMAND, "--workers", "2"], tmp_path / "log") as (url, process):
        page = visit("?page=fitted", base=url)
        drop(page, tmp_path / "fit.nc")
        expect(page.locator(".reading")).to_contain_text("fit.nc")
        drop(page, ("exact.csv", f"observation,exact_elpd\n1,{fit.exact}".encode()))
        expect(page.locator(".verdict")).to_contain_text("The refit for observation 1")
        page.wait_for_url("**models=kept**")
        workers = psutil.Process(process.pid).children()
        token = page.evaluate("sessionStorage['psis-explorer']")
        for resting in (*workers, workers[0]):
            context = browser.new_context()  # which has no connection to the resting worker yet
            context.add_init_script(f"sessionStorage['psis-explorer'] = '{token}'")
            reloaded, other = context.new_page(), context.new_page()
            resting.suspend()
            try:
                other.goto(f"{url}?dim=3")
                expect(other.locator(".dim-value input")).to_have_value("3")
                reloaded.goto(page.url)
                reloaded.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
            finally:
                resting.resume()
            expect(reloaded.locator(".judged, .empty").first).not_to_contain_text("Looking")
            assert "Traceback" not in (tmp_path / "log").read_text()
            expect(reloaded.locator(".verdict")).to_contain_text("The refit for observation 1")
            context.close()
        page.close()
    assert psutil.wait_procs(workers, timeout=30)[1] == []
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_server_that_is_told_to_end_leaves_no_upload_behind(browser, tmp_path, monkeypatch, workers):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    np.savez(tmp_path / "fit.npz", log_lik=regression().log_lik)
    with serve([*COMMAND, "--workers", workers], tmp_path / "log") as (url, process), browser.new_page() as page:
        page.goto(f"{url}?page=fitted")
        expect(page.locator(".verdict")).to_be_visible()
        drop(page, tmp_path / "fit.npz")
        expect(page.locator(".reading")).to_contain_text("fit.npz")
        assert any(path.is_file() for path in scratch.rglob("*"))
        everyone = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
        process.terminate()
        assert psutil.wait_procs(everyone, timeout=30)[1] == []
    assert [path for path in scratch.rglob("*") if path.is_file()] == []
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
@pytest.mark.slow
def test_a_server_ends_without_faults_while_its_visitors_still_move_and_leave(tmp_path):
    async def leave(visitor, after):
        with suppress(WebSocketClosedError):
            for draws in range(after):
                visitor.slide(3000 + 100 * draws)
                await asyncio.sleep(0.01)
        visitor.socket.close()

    async def lecture(url, process):
        visitors = [await Visitor().open(url, "/") for _ in range(20)]
        process.terminate()
        await asyncio.gather(*(leave(visitor, 2 * n) for n, visitor in enumerate(visitors)))

    with serve(COMMAND, tmp_path / "log") as (url, process), ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, lecture(url, process)).result()
        assert process.wait(30) == 0
    assert "Traceback" not in (tmp_path / "log").read_text()
