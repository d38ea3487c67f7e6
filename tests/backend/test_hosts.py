"""Several processes, on loopback."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import time

import psutil
import pytest

import drfjsp_jax
from drfjsp_jax import InputError, solve
from drfjsp_jax.backend import addresses, hosts
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.running import checkpoint
from tests import shops
from tests.shops import NSGA2, SHOP

FLAGS = ["--algorithm", "nsga2", "--population", "21", "--no-plots"]


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextlib.contextmanager
def pair(folder, generations, devices=(1, 1), second=(SHOP, [])):
    """``second`` has the second process's shop and further flags."""
    line = [*shops.DRFJSP, "solve", *FLAGS, "--processes", "2", "--coordinator", free_address()]
    line += ["--generations", str(generations), "--checkpoint-interval", "0.01"]
    with contextlib.ExitStack() as stack:
        processes = []
        for k, count, (shop, flags) in zip("01", devices, [(SHOP, []), second], strict=True):
            drfjsp_jax.write(shop, source := folder / f"{k}.json")
            process = subprocess.Popen(
                [*line, source, *flags, "--out", folder / k, "--process-id", k],
                cwd=shops.ROOT,
                env=os.environ | {"JAX_NUM_CPU_DEVICES": str(count)},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        yield processes


def under_way(folder, processes):
    path = folder / "0" / checkpoint.FILE
    while not (path.exists() and checkpoint.load(path).metadata.generation > 2):
        assert processes[0].poll() is None, processes[0].stdout.read()
        time.sleep(0.05)


@pytest.mark.thorough
@pytest.mark.kernel
def test_unequal_processes_give_the_front_of_one_and_only_the_first_writes(tmp_path):
    with pair(tmp_path, 20, devices=(2, 1)) as processes:
        said = [process.communicate(timeout=200)[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0], said
    assert "have 2, 1 devices, so each uses 1" in said[0]
    result = drfjsp_jax.read_result(tmp_path / "0" / "result.json")
    assert (result.front, result.run["devices"]) == (solve(SHOP, generations=20, **NSGA2).front, 2)
    assert not (tmp_path / "1").exists()


@pytest.mark.thorough
@pytest.mark.parametrize("victim", [0, pytest.param(1, marks=pytest.mark.kernel)])
def test_a_lost_process_ends_the_run_and_it_resumes_to_the_same_front(victim, tmp_path):
    with pair(tmp_path, 10**7, devices=(2, 2)) as processes:
        under_way(tmp_path, processes)
        processes[victim].kill()
        said = processes[1 - victim].communicate(timeout=100)[0]
    assert processes[1 - victim].returncode != 0 and "Traceback" not in said, said
    # If no collective fails, JAX aborts the survivor once the other has been silent for long.
    if victim and processes[0].returncode != -signal.SIGABRT:
        assert processes[0].returncode == 1 and "was lost" in said and "--resume" in said
        stopped_by = drfjsp_jax.read_result(tmp_path / "0" / "result.json").run["stopped_by"]
        assert stopped_by == "lost process"
    saved = tmp_path / "0" / checkpoint.FILE
    last = checkpoint.load(saved).metadata.generation + 2
    resumed = solve(SHOP, generations=last, checkpoint=saved, resume=True)
    assert resumed.front == solve(SHOP, generations=last, **NSGA2).front


def test_processes_on_loopback_listen_nowhere_else(tmp_path):
    with pair(tmp_path, 10**7) as processes:
        under_way(tmp_path, processes)
        lines = [line for p in processes for line in psutil.Process(p.pid).net_connections()]
    listening = [line.laddr.ip for line in lines if line.status == psutil.CONN_LISTEN]
    assert len(listening) >= 3 and all(map(addresses.is_loopback, listening))


def test_a_process_beside_the_coordinator_takes_the_address_that_others_see():
    assert addresses.own_address("127.0.0.1", ["127.0.1.1", "192.0.2.1"]) == "192.0.2.1"
    assert addresses.own_address("192.0.2.2", ["127.0.1.1", "192.0.2.1"]) == "192.0.2.2"
    assert addresses.own_address("127.0.0.1", ["127.0.1.1", "127.0.1.1"]) == "127.0.0.1"


def test_a_jax_that_cannot_be_kept_on_loopback_is_refused(monkeypatch):
    monkeypatch.delattr("jax._src.xla_bridge.make_cpu_client")
    with pytest.raises(InputError, match="cannot be kept on loopback"):
        addresses.route_collectives("localhost:7800")


def test_a_signal_to_one_process_interrupts_all(tmp_path):
    with pair(tmp_path, 10**7) as processes:
        under_way(tmp_path, processes)
        processes[1].send_signal(signal.SIGTERM)
        said = [process.communicate(timeout=100)[0] for process in processes]
    assert [process.returncode for process in processes] == [143, 143], said
    assert drfjsp_jax.read_result(tmp_path / "0" / "result.json").run["stopped_by"] == "interrupted"


def test_only_a_name_that_hides_loopback_listens_everywhere(monkeypatch):
    known = {"a": "127.0.1.1", "localhost": "127.0.0.1", "127.0.0.1": "127.0.0.1", "b": "192.0.2.1"}
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, _: [(0, 0, 0, "", (known[host], 0))])
    found = [addresses.listening_host(host) for host in known]
    assert found[0] in ("[::]", "0.0.0.0") and found[1:] == ["localhost", "127.0.0.1", "b"]


def test_open_mpi_5_needs_only_the_coordinator(monkeypatch):
    for name, value in {"SIZE": "4", "RANK": "3", "LOCAL_RANK": "1"}.items():
        monkeypatch.setenv(f"OMPI_COMM_WORLD_{name}", value)
    assert list(hosts._arguments("a:7800", None, None).values()) == ["a:7800", 4, 3, 1]
    with pytest.raises(InputError, match="Add --coordinator HOST:PORT"):
        hosts._arguments(None, None, None)


def test_processes_with_another_shop_and_seed_are_refused_on_joining(tmp_path):
    other = add_fixtures(random_shop(6, 5, 4), seed=1), ["--seed", "1"]
    with pair(tmp_path, 10**7, second=other) as processes:
        said = [process.communicate(timeout=100)[0] for process in processes]
    assert [process.returncode for process in processes] == [2, 2], said
    assert all("differ in their shop, seed." in text and "Traceback" not in text for text in said)


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("mpirun"), reason="Open MPI is not installed")
def test_under_mpirun_a_rank_that_fails_lets_the_first_finish_writing(tmp_path):
    drfjsp_jax.write(SHOP, tmp_path / "shop.json")
    script = tmp_path / "rank.py"
    script.write_text("""import os, time
from drfjsp_jax import cli
from drfjsp_jax.cli import folder, solve
write_all = folder.write_all
folder.write_all = lambda *arguments: (time.sleep(3), write_all(*arguments))
solve.Stop.status = 143 * (os.environ["OMPI_COMM_WORLD_RANK"] == "1")
cli.main()""")
    line = ["mpirun", "-n", "2", "--bind-to", "none", "--oversubscribe", "--host", "localhost:2"]
    line += ["--allow-run-as-root"] * (os.geteuid() == 0) + ["--mca", "oob_tcp_if_include", "lo"]
    line += [shops.DRFJSP[0], script, "solve", tmp_path / "shop.json", *FLAGS, "--generations", "3"]
    line += ["--out", tmp_path / "out", "--distributed", "--coordinator", free_address()]
    env = os.environ | {"PYTHONPATH": str(shops.ROOT), "JAX_NUM_CPU_DEVICES": "1"}
    done = subprocess.run(line, env=env, capture_output=True, text=True, timeout=200)
    assert done.returncode == 143, done.stderr
    assert drfjsp_jax.read_result(tmp_path / "out" / "result.json").run["devices"] == 2
    assert (tmp_path / "out" / "dispatch.xlsx").exists()


def test_windows_is_refused_plainly(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Windows")
    with pytest.raises(InputError, match="cannot join several processes on Windows"):
        hosts.join("127.0.0.1:7800", 2, 0)
