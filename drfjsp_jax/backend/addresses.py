"""The addresses at which the processes of a run listen. `localhost` stays on loopback."""

import contextlib
import ipaddress
import socket
from functools import partial
from typing import Any

import jax.extend.backend

from drfjsp_jax.shop.errors import InputError

_WAIT_MILLISECONDS = 300_000


def is_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        address = ipaddress.ip_address(host.strip("[]"))
        return (getattr(address, "ipv4_mapped", None) or address).is_loopback
    return host.lower() == "localhost" or host.lower().endswith(".localhost")


def listening_host(host: str) -> str:
    """Debian maps a host's own name to loopback, where no other host would reach it."""
    with contextlib.suppress(OSError):
        addresses = [str(entry[4][0]) for entry in socket.getaddrinfo(host.strip("[]"), None)]
        if not is_loopback(host) and any(map(is_loopback, addresses)):
            return "[::]" if socket.has_dualstack_ipv6() else "0.0.0.0"
    return host


def _route(host: str) -> tuple[str, str]:
    """Return this host's address on the way to another, and that one's. Nothing is sent."""
    family, kind, _, _, target = socket.getaddrinfo(host.strip("[]"), 1, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(target)
        return probe.getsockname()[0], str(target[0])


def own_address(local: str, coordinators: list[str]) -> str:
    """Return where the others reach this process, given where each of them finds the coordinator.

    A process that finds it on loopback is on its host, so it takes the address that others see.
    """
    if not is_loopback(local):
        return local
    return next((address for address in coordinators if not is_loopback(address)), local)


def route_collectives(coordinator: str | None) -> None:
    """Have CPU devices listen on the way to the coordinator. Call it before JAX's devices start.

    JAX has no setting for this, and would take the address of the host's name.
    """
    try:
        from jax._src import xla_bridge as private

        state: Any = private.distributed.global_state
        make_client = private.make_cpu_client
        make_collectives, store = private._jax.make_gloo_tcp_collectives, state.client
    except (ImportError, AttributeError):
        if coordinator and is_loopback(coordinator.rpartition(":")[0]):
            raise InputError(
                f"--coordinator: JAX {jax.__version__} cannot be kept on loopback. Give this "
                "host's name if its network is trusted, or else use one process"
            ) from None
        return
    local, seen = _route(state.coordinator_address.rpartition(":")[0])
    store.key_value_set(f"drfjsp/coordinator/{state.process_id}", seen)
    keys = (f"drfjsp/coordinator/{process}" for process in range(state.num_processes))
    address = own_address(
        local, [store.blocking_key_value_get(k, _WAIT_MILLISECONDS) for k in keys]
    )
    collectives = make_collectives(distributed_client=store, hostname=address)
    jax.extend.backend.register_backend_factory(
        "cpu", partial(make_client, collectives), fail_quietly=False
    )
