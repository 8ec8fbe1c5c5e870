"""Serve the dashboard from the installed package."""

import asyncio
import gc
import ipaddress
import os
import signal
import socket
import webbrowser
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.settings import settings as bokeh_settings
from tornado.httpclient import AsyncHTTPClient
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.process import task_id

from psis_core import InputError

from . import workarounds
from .config import Config
from .workers import WORKERS


def _own_addresses() -> list[str]:
    """Return this machine's IPv4 addresses on its networks."""
    import psutil

    entries = [entry for interface in psutil.net_if_addrs().values() for entry in interface]
    addresses = [ipaddress.ip_address(entry.address) for entry in entries if entry.family == socket.AF_INET]
    return [str(address) for address in addresses if not (address.is_loopback or address.is_link_local)]


def run_server(
    config: Config,
    make_page: Callable[[], Any],
    hand_over: Callable[[str], bytes],
    *,
    address: str,
    port: int,
    show: bool,
    workers: int = 1,
) -> None:
    """Serve until stopped. With several `workers`, Bokeh forks inside `pn.serve`, and each process runs the rest."""
    everywhere = address == "0.0.0.0"
    network_addresses = _own_addresses() if everywhere else []
    hosts = [
        "localhost",
        "127.0.0.1",
        *([socket.gethostname(), f"{socket.gethostname()}.local", *network_addresses] if everywhere else [address]),
    ]
    bokeh_settings.perform_document_validation = False  # It only warns developers, and slows every visit.
    _reduce_garbage_collection()
    parent = os.getpid()
    if workers > 1:
        WORKERS.prepare(workers)
        # A page and its socket may reach different workers, so only the socket builds a session.
        pn.config.reuse_sessions = True
    try:
        server = pn.serve(
            {"/": make_page},
            address=address,
            port=port,
            start=False,
            show=False,
            verbose=False,
            websocket_origin=[f"{host.lower()}:{port}" for host in hosts],
            title="PSIS Explorer",
            num_procs=workers,
            unused_session_lifetime_milliseconds=10_000,
            check_unused_sessions_milliseconds=5000,
        )
    except (OSError, SystemExit) as error:
        if isinstance(error, SystemExit) and not error.code:  # All the workers have ended.
            return
        WORKERS.leave()
        raise InputError(
            f"The server cannot listen on {address}:{port} ({error}). Choose another --port or --address.",
            code="cannot-listen",
        ) from None
    if workers > 1:
        WORKERS.listen_as(task_id() or 0, hand_over)
        server.io_loop.add_callback(_visit_itself, server)
        server.io_loop.add_callback(_end_with, parent, server)
    server.start()
    if WORKERS.number == 0:
        url = f"http://{'localhost' if everywhere or address == '127.0.0.1' else address}:{port}/"
        print(f"PSIS Explorer is at {url} (Ctrl+C stops it)", flush=True)
        for host in network_addresses or ([address] if config.limits.upload != Config().limits.upload else []):
            print(f"Share with the class: http://{host}:{port}/", flush=True)
        if show:
            server.io_loop.add_callback(webbrowser.open, url)
    _stop_on_signals(server)
    try:
        server.io_loop.start()
        workarounds.hang_up(server)
        server.stop()
    finally:
        WORKERS.leave()


def _stop_on_signals(server: Any) -> None:
    """Stop the loop on a signal, so that uploads get deleted. Tornado could swallow a KeyboardInterrupt."""

    def stop(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A second Ctrl+C stops at once.
        server.io_loop.asyncio_loop.call_soon_threadsafe(server.io_loop.stop)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)


def _reduce_garbage_collection() -> None:
    """Exempt everything that has been loaded so far from garbage collection, and collect less often."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)


async def _visit_itself(server: Any) -> None:
    """Open the first session ourselves. Panel keeps it for ever as a template, so it must not be a visitor's."""
    private_server, sockets = HTTPServer(workarounds.application_of(server)), bind_sockets(0, "127.0.0.1")
    private_server.add_sockets(sockets)
    await AsyncHTTPClient().fetch(f"http://127.0.0.1:{sockets[0].getsockname()[1]}/?page=glossary", raise_error=False)
    private_server.stop()
    WORKERS.dismiss()


async def _end_with(parent: int, server: Any) -> None:
    while os.getppid() == parent:
        await asyncio.sleep(0.2)
    server.unlisten()
    server.io_loop.stop()
