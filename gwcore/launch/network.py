"""Where the server listens, and which host names it answers to."""

from __future__ import annotations

import errno
import ipaddress
import os
import socket

FIRST_PORT = 8501
_PORTS_TRIED = 100
# The server takes only 127.0.0.1, but a browser that is given "localhost" may reach any of these.
_LOCAL_ADDRESSES = ("127.0.0.1", "::1", "0.0.0.0", "::")
_EVERYWHERE = ("0.0.0.0", "::")


def is_local(address: str) -> bool:
    """Whether only this computer can reach the address."""
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address.lower() == "localhost"


def bind_error(address: str, port: int) -> OSError | None:
    """Why a server could not listen there, or None if it could."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.socket(family) as probe:
            if os.name != "nt":
                # As the server does, so that a port that has just been closed counts as free.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((address, port))
    except OSError as error:
        return error
    return None


def is_taken(address: str, port: int) -> bool:
    """Whether another program has the port, or the system withholds it."""
    error = bind_error(address, port)
    # Windows answers "denied" for a port that it has reserved, as it does for Hyper-V.
    if isinstance(error, PermissionError):
        return True
    return error is not None and error.errno == errno.EADDRINUSE


def free_port(address: str) -> int:
    """The first free port from the usual one. Failing that 0, for which the system chooses."""
    addresses = _LOCAL_ADDRESSES if address == "localhost" else (address,)
    for port in range(FIRST_PORT, FIRST_PORT + _PORTS_TRIED):
        if not any(is_taken(rival, port) for rival in addresses):
            return port
    return 0


def host_name(address: str) -> str:
    """The name by which a browser on this computer reaches a server at that address."""
    if address in _EVERYWHERE:
        return "localhost"
    if ":" in address:
        return f"[{address}]"
    return address
