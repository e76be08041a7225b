"""The systemd units, as installed: systemd's own checks, and their command lines at work."""

import contextlib
import json
import re
import shlex
import shutil

import pytest

from support import process, rtr
from support.rsyncd import Rsyncd

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="no systemd here")


@pytest.fixture
def units(prefix):
    return prefix / "lib/systemd/system"


def command_of(unit, root, options=""):
    """Prepares as systemd does for the unit, but with /etc and /var under `root`."""
    text = unit.read_text().replace("\\\n", " ")
    for setting, parent in (("StateDirectory", "var/lib"), ("CacheDirectory", "var/cache")):
        for name in re.findall(rf"^{setting}=(.*)", text, re.MULTILINE):
            (root / parent / name).mkdir(parents=True, exist_ok=True)
    (line,) = re.findall(r"^ExecStart=(.*)", text, re.MULTILINE)
    line = re.sub(r"(?<= )/(etc|var)/", rf"{root}\g<0>", line).replace("$OPTIONS", options)
    return shlex.split(line)


def start(unit, root, options=""):
    process.run(*command_of(unit, root, options))


@needs_systemd
def test_systemd_finds_no_fault(units):
    result = process.run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no",
                         *units.iterdir())
    assert "rpki" not in result.stderr


@needs_systemd
@pytest.mark.parametrize("name", ["rpki-validator.service", "rpki-validator-serve.service",
                                  "rpki-ca-sync.service"])
def test_systemd_rates_the_exposure_low(units, name):
    process.run("systemd-analyze", "security", "--offline=true", "--threshold=30", units / name)


def test_the_timers_commands_certify_and_validate(units, make_issuer, tmp_path):
    port = process.free_port()
    registry = make_issuer(repository=f"rsync://127.0.0.1:{port}/repository/")
    registry.add_class()
    registry.httpd.start()
    (tmp_path / "var/lib").mkdir(parents=True)
    isp = make_issuer("isp", repository=f"rsync://127.0.0.1:{port}/isp/")
    (tmp_path / "var/lib/rpki-ca").symlink_to(isp.directory)
    request = isp.file(isp.ca("parent", "request").stdout)
    response = isp.file(registry.ca("child", "add", "--request", request).stdout)
    isp.ca("parent", "add", "--response", response, "--tls-ca", registry.httpd.certificate_file)
    registry.allocate("isp", ipv4="192.0.2.0/24")

    start(units / "rpki-ca-sync.service", tmp_path)
    isp.ca("roa", "add", "64496", "192.0.2.0/24")
    registry.publish()

    (tmp_path / "etc/tals").mkdir(parents=True)
    shutil.copy(registry.tal(), tmp_path / "etc/tals")
    with Rsyncd(tmp_path, {"repository": registry.current, "isp": isp.current}, port):
        start(units / "rpki-validator.service", tmp_path, "--allow-private-hosts")
    output = json.loads((tmp_path / "var/lib/rpki-validator/vrps.json").read_text())
    assert [(roa["asn"], roa["prefix"]) for roa in output["roas"]] == [(64496, "192.0.2.0/24")]

    port = process.free_port()
    command = command_of(units / "rpki-validator-serve.service", tmp_path)
    command[command.index("$LISTEN")] = f"--rtr=127.0.0.1:{port}"
    with process.Daemon(command, tmp_path / "serve.log") as daemon:
        daemon.wait_for_port(port)
        with contextlib.closing(rtr.Router(port)) as router:
            process.wait_for(lambda: router.reset().kind == rtr.RESPONSE, "the timer's cache")
    assert router.vrps == {(64496, "192.0.2.0/24", 24)}
