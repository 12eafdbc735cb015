"""The Debian package: what it holds, and what installing, upgrading and removing it do."""

import json
import os
import re
import shutil
import subprocess

import jsonschema
import pytest
import test_fixtures as format_1
from harness import REPOSITORY, run
from harness.installed import BUILD_DIR, assert_it_bridges

pytestmark = pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="needs Debian's tools")

PROGRAMS = ("mbpbridge", "mbpctl", "mbpsim")
SLOW_S = 300


def build_package(folder, *version):
    script, quickly = REPOSITORY / "packaging/debian/build-package", {"DPKG_DEB_COMPRESSOR_LEVEL": "0"}
    return run(str(script), BUILD_DIR, folder, *version, env=quickly, timeout=SLOW_S).stdout.strip()


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return build_package(tmp_path_factory.mktemp("package"))


@pytest.fixture(scope="module")
def usr(package, tmp_path_factory):
    root = tmp_path_factory.mktemp("unpacked")
    run("dpkg-deb", "--extract", package, root)
    return root / "usr"


def test_the_unpacked_package_bridges_a_request(usr, supervise):
    assert_it_bridges(usr, supervise)


def test_lintian_finds_no_errors(package):
    run("lintian", "--fail-on", "error", package, timeout=SLOW_S)


def test_a_fresh_install_has_no_link_and_a_console_on_https(usr):
    default = usr / "share/mbpbridge/default-config.json"
    config = json.loads(run(str(usr / "bin/mbpbridge"), "check", "--print", default).stdout)
    assert config["mbplus"]["link"] == {"type": "none"}
    assert (config["web"]["listen"], config["web"].get("tls", "self-signed")) == ("0.0.0.0:8443", "self-signed")

    schema = json.loads((usr / "share/mbpbridge/config.schema.json").read_text())
    jsonschema.validate(config, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"ethernet": {"lisen": []}}, schema)


def test_it_holds_every_example(usr):
    examples = [path.relative_to(REPOSITORY) for path in (REPOSITORY / "examples").rglob("*")]
    assert examples and all((usr / "share/mbpbridge" / example).exists() for example in examples)


def test_its_changelog_begins_with_its_version(usr):
    version = run(str(usr / "bin/mbpbridge"), "--version").stdout.split()[1]
    changelog = (usr / "share/doc/mbpbridge/CHANGELOG.md").read_text()
    assert re.search(r"^## (\S+)", changelog, re.MULTILINE)[1] == version


def complete(usr, *words):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _mbpbridge "$1"; echo "${COMPREPLY[@]}"'
    completion = usr / "share/bash-completion/completions" / words[0]
    return run("bash", "-c", script, completion, usr / "bin" / words[0], *words[1:]).stdout.split()


def test_the_shell_completes_commands_and_options(usr):
    assert sorted(complete(usr, "mbpbridge", "de")) == ["defaults", "demo"]
    assert complete(usr, "mbpbridge", "run", "--st") == ["--state-dir"]
    assert complete(usr, "mbpsim", "mea") == ["measure"]
    assert "status" in complete(usr, "mbpctl", "")


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_man_page_describes_every_command_and_option(usr, name):
    page = run("zcat", usr / f"share/man/man1/{name}.1.gz").stdout.replace("\\-", "-")
    commands = complete(usr, name, "")
    assert commands
    for command in commands:
        section = re.search(rf"^\.SS {command}\n(.*?)^\.S[SH] ", page, re.MULTILINE | re.DOTALL)[1]
        assert all(option in section for option in complete(usr, name, command, "--") if option != "--help")


@pytest.fixture
def root(folder):
    if os.geteuid() != 0:
        pytest.skip("dpkg gives files to the service's user")
    (folder / "root/var/lib/dpkg").mkdir(parents=True)
    (folder / "root/etc").mkdir()
    return folder / "root"


@pytest.fixture
def dpkg(root, folder):
    options = (f"--root={root}", f"--log={folder}/log", "--force-script-chrootless", "--force-depends")
    # Without standard input, any question would be an error.
    return lambda *arguments: run("dpkg", *options, *arguments, input=None, stdin=subprocess.DEVNULL)


def package_of_release_1(folder):
    """Its scripts, units and default configuration, without its programs."""
    tree = shutil.copytree(REPOSITORY / "tests/fixtures/package-1.0.0", folder / "release-1")
    for empty in ("etc/mbpbridge", "var/lib/mbpbridge"):
        (tree / empty).mkdir(parents=True)
    control = tree / "DEBIAN/control"
    control.write_text(control.read_text().replace("amd64", run("dpkg", "--print-architecture").stdout.strip()))
    run("dpkg-deb", "--root-owner-group", "--nocheck", "--build", tree, folder / "release-1.deb")
    return folder / "release-1.deb"


def test_an_upgrade_from_release_1_keeps_its_files_and_routes_as_before(package, root, dpkg, folder, bridge, modbus_server):
    dpkg("--install", package_of_release_1(folder))
    etc, state = root / "etc/mbpbridge", root / "var/lib/mbpbridge"
    daemon, device = bridge(web=True, start=False, password=None), modbus_server()
    daemon.config_path, daemon.state_dir = etc / "config.json", state
    format_1.copy_stored_files(daemon, device)
    run("chown", "--recursive", f"--reference={state}", etc, state)

    def stored():
        paths = (path for top in (etc, state) for path in top.rglob("*") if path.is_file())
        return {path: (path.read_bytes(), path.stat().st_uid, path.stat().st_mode) for path in paths}

    before = stored()
    assert "over (1.0.0)" in dpkg("--install", package).stdout
    assert stored() == before
    assert (root / "etc/systemd/system/multi-user.target.wants/mbpbridge.service").is_symlink()

    daemon.program = str(root / "usr/bin/mbpbridge")
    upgraded = daemon.start(), device
    format_1.test_the_plant_and_the_routes_work(upgraded)
    format_1.test_the_passwords_the_token_and_the_history_work(upgraded)


def test_only_a_purge_removes_the_configuration_and_the_state(package, root, dpkg, folder):
    dpkg("--install", package)
    config, state = root / "etc/mbpbridge/config.json", root / "var/lib/mbpbridge"
    enabled = root / "etc/systemd/system/multi-user.target.wants/mbpbridge.service"
    user = int(re.search(r"^mbpbridge:x:(\d+)", (root / "etc/passwd").read_text(), re.MULTILINE)[1])
    assert config.read_text() == (REPOSITORY / "packaging/default-config.json").read_text()
    assert [path.stat().st_uid for path in (config, config.parent, state)] == [user] * 3
    assert re.search(r"^dialout:.*\bmbpbridge", (root / "etc/group").read_text(), re.MULTILINE)
    assert enabled.is_symlink()

    kept = {config: '{"version": 1}', state / "passwords": "hashes"}
    for path, text in kept.items():
        path.write_text(text)
    enabled.unlink()
    for step in (["--install", build_package(folder, "999")], ["--remove", "mbpbridge"]):
        dpkg(*step)
        assert {path: path.read_text() for path in kept} == kept
        assert not enabled.is_symlink()
    assert not (root / "usr/bin/mbpbridge").exists()

    dpkg("--purge", "mbpbridge")
    assert not config.parent.exists() and not state.exists()
