"""Serve the dashboard from the installed package."""

import gc
import ipaddress
import socket
import webbrowser

import panel as pn

from psis_core import InputError

from .config import Config
from .shell import build_page


def _own_addresses() -> list[str]:
    """This machine's IPv4 addresses on its networks, read from its interfaces."""
    import psutil

    found = (
        each.address
        for addresses in psutil.net_if_addrs().values()
        for each in addresses
        if each.family == socket.AF_INET
    )
    usable = [each for each in map(ipaddress.ip_address, found) if not (each.is_loopback or each.is_link_local)]
    return list(map(str, usable))


def serve(config: Config, *, address: str, port: int, show: bool) -> None:
    everywhere = address == "0.0.0.0"
    shared = _own_addresses() if everywhere else []
    hosts = [
        "localhost",
        "127.0.0.1",
        *([socket.gethostname(), f"{socket.gethostname()}.local", *shared] if everywhere else [address]),
    ]
    try:
        server = pn.serve(
            {"/": lambda: build_page(config)},
            address=address,
            port=port,
            start=False,
            show=False,
            verbose=False,
            websocket_origin=[f"{host.lower()}:{port}" for host in hosts],
            title="PSIS Explorer",
            unused_session_lifetime_milliseconds=10_000,
            check_unused_sessions_milliseconds=5000,
        )
    except (OSError, SystemExit) as error:
        raise InputError(
            f"Cannot listen on {address}:{port} ({error}): choose another with --port or --address."
        ) from None
    url = f"http://{'localhost' if everywhere or address == '127.0.0.1' else address}:{port}/"
    print(f"PSIS Explorer is at {url} (Ctrl+C stops it)", flush=True)
    for host in shared or ([address] if config.limits != Config().limits else []):
        print(f"Share with the class: http://{host}:{port}/", flush=True)
    gc.freeze()  # Bokeh collects garbage whenever a session ends; the imported modules need no searching
    server.start()
    if show:
        server.io_loop.add_callback(webbrowser.open, url)
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        server.stop()
