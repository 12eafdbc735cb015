"""`mbpbridge backup` and `mbpbridge restore`."""

import hashlib
import io
import json
import os
import resource
import shutil
import tarfile

import pytest
import test_fixtures as format_1
from harness import ADMIN_PASSWORD, REPOSITORY, SteadyTraffic, free_port, plant, plc, routes, run
from harness.certificates import Authority

BACKUP_1 = REPOSITORY / "tests" / "fixtures" / "backup-1" / "bridge.tar.gz"
TOP = "mbpbridge-backup/"
NOBODY = 65534


def places(folder):
    return "--config", folder / "config.json", "--state-dir", folder / "state"


def restore(archive, folder, *options, status=0, **more):
    return run("mbpbridge", "restore", archive, *places(folder), *options, status=status, **more)


def tree(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def members_of(archive):
    with tarfile.open(archive) as source:
        return {member.name.removeprefix(TOP): source.extractfile(member).read() for member in source}


def repack(archive, members, extra=(), **manifest_changes):
    """Writes `members` with a manifest that fits them, and then the `extra` ones, each a TarInfo or a name."""
    sums = {name: hashlib.sha256(data).hexdigest() for name, data in members.items() if name != "manifest.json"}
    manifest = json.loads(members["manifest.json"]) | {"sha256": sums} | manifest_changes
    with tarfile.open(archive, "w:gz", compresslevel=1) as target:
        for name, data in (members | {"manifest.json": json.dumps(manifest).encode()}).items():
            member = tarfile.TarInfo(TOP + name)
            member.size = len(data)
            target.addfile(member, io.BytesIO(data))
        for member in extra:
            target.addfile(tarfile.TarInfo(member) if isinstance(member, str) else member)


@pytest.fixture
def small(folder):
    """A backup of a bridge that has never run, and its folder."""
    old = folder / "old"
    (old / "state/history").mkdir(parents=True)
    (old / "plants").mkdir()
    (old / "plants/hall.json").write_text(json.dumps(plant(plc(12))))
    link = {"type": "simulated", "plant": "plants/hall.json"}
    (old / "config.json").write_text("// why\n" + json.dumps({"version": 1, "mbplus": {"node": 1, "link": link}}))
    (old / "state/format").write_text("1\n")
    (old / "state/history/000001.json").write_bytes(os.urandom(100_000))
    run("mbpbridge", "backup", folder / "backup.tar.gz", *places(old))
    return folder / "backup.tar.gz", old


def test_a_bridge_is_backed_up_while_it_runs_and_comes_back_elsewhere(bridge, folder, null_modem):
    listeners = [f"127.0.0.1:{free_port()}"]
    old = bridge(routes((12, "12.0.0.0.0")) | {"ethernet": {"listen": listeners}}, plant=plant(plc(12, [11])), web=True)
    authority = Authority(old.folder / "ca")
    authority.issue("bridge")
    tls = {"certificate": "ca/bridge.pem", "key": "ca/bridge.key", "ca": "./ca/../ca/ca.pem"}
    old.config["ethernet"]["listen"].append({"address": f"127.0.0.1:{free_port()}", "tls": tls})
    old.config["devices"] = [{"address": f"127.0.0.1:{free_port()}", "tls": tls | {"ca": "ca/ca.pem"}}]
    (old.folder / "scale.lua").write_text("function on_start() registers.set(0, 42) end")
    old.config["serial"] = [{"port": 1, "device": str(null_modem().a), "attached": "script", "script": "scale.lua"}]
    old.config["routes"]["ethernet_to_mbplus"].append({"units": 30, "serial": 1})
    (old.folder / "peer.token").write_text("the-peers-token\n")
    authority.issue("peer")
    peer = {"url": f"https://127.0.0.1:{free_port()}", "token_file": "peer.token", "ca": "ca/peer.pem"}
    old.config["redundancy"] = {"start_as": "active", "peer": peer}
    assert old.admin.save(old.config).status == 200
    token = old.admin.post("tokens", {"name": "reports"})["token"]
    history, archive = old.admin.get("config/history"), folder / "bridge.tar.gz"
    old.wait_for_unit(12)
    old.modbus().write(12, 5, [777])
    old.wait_for(lambda: old.admin.get("writes?address=5"), "the write was in the journal")
    with SteadyTraffic(old.port, [12]):
        run("mbpbridge", "backup", archive, *places(old.folder))
        assert "stop it" in restore(archive, old.folder, "--force", status=1).stderr
    assert archive.stat().st_mode & 0o777 == 0o600
    old.stop()

    new = bridge(start=False)
    new.config_path.unlink()
    restore(archive, new.folder)
    assert sorted(os.listdir(new.folder / "ca")) == ["bridge.key", "bridge.pem", "ca.pem", "peer.pem"]
    assert (new.folder / "peer.token").read_text() == "the-peers-token\n"
    assert all(path.stat().st_mode & 0o077 == 0 for path in new.folder.rglob("*"))
    shutil.rmtree(old.folder)
    new.port, new.web_port = old.port, old.web_port
    new.start().wait_for_unit(12)
    assert new.modbus().read(12, 0) == [11]
    new.wait_for_unit(30)
    assert new.modbus().read(30, 0) == [42]
    assert [write["values"] for write in new.rest(token).get("writes?address=5")] == [[777]]
    assert new.rest(token).get("config/history") == history
    assert "token.create" in [entry["action"] for entry in new.rest().login("admin", ADMIN_PASSWORD).get("audit")]


def test_a_backup_of_format_1_is_restored(bridge, modbus_server):
    daemon, device = bridge(web=True, start=False, password=None), modbus_server()
    restore(BACKUP_1, daemon.folder, "--force")
    assert (daemon.folder / "scripts/scale.lua").read_text() == "function on_start() registers.set(0, 42) end\n"
    format_1.write_with_free_ports(daemon.config_path.read_text(), daemon, device)
    format_1.test_the_plant_and_the_routes_work((daemon.start(), device))
    logins = json.loads((format_1.FORMAT_1 / "logins.json").read_text())
    assert [version["id"] for version in daemon.rest(logins["token"]).get("config/history")] == ["5", "4", "3", "2", "1"]
    assert "token" in daemon.rest().login("admin", logins["admin"]).request("GET", "audit").text
    assert [write["values"] for write in daemon.rest(logins["token"]).get("writes?address=20")] == [[777]]


def test_nothing_is_overwritten_unasked_and_what_is_replaced_is_kept(small, folder):
    archive, old = small
    before = archive.read_bytes()
    assert "--force" in run("mbpbridge", "backup", archive, *places(old), status=1).stderr
    assert archive.read_bytes() == before
    run("mbpbridge", "backup", old / "config.json", *places(old), "--force", status=2)

    new = folder / "new"
    (new / "state/instances/line2").mkdir(parents=True)
    there = {"config.json": b"{}", "state/format": b"1\n", "state/tokens.json": b"theirs", "state/instances/line2/a": b"a"}
    (new / "state/.restoring-cutoff").mkdir()
    for name, content in there.items():
        (new / name).write_bytes(content)
    untouched = tree(new)
    refusal = restore(archive, new, status=1).stderr
    assert "--force" in refusal and str(new / "config.json") in refusal and str(new / "state") in refusal
    assert f"new       {new}/plants/hall.json" in restore(archive, new, "--dry-run", "--force").stdout
    assert tree(new) == untouched

    restore(archive, new, "--force")
    (kept,) = (new / "state").glob("replaced-*")
    assert (kept / "state/tokens.json").read_bytes() == b"theirs"
    assert (kept / f"files{new}/config.json").read_bytes() == b"{}"
    assert (new / "state/instances/line2/a").read_bytes() == b"a"
    run("mbpbridge", "backup", archive, *places(new), "--force")
    assert [name for name in members_of(archive) if "state/" in name] == ["state/format", "state/history/000001.json"]
    for leftover in (kept, new / "state/instances"):
        shutil.rmtree(leftover)
    assert tree(new) == tree(old)


def test_a_folder_of_other_files_is_not_taken_for_a_state_folder(small, folder):
    (folder / "new/state").mkdir(parents=True)
    (folder / "new/state/thesis.txt").write_text("mine")
    assert "no state folder" in restore(small[0], folder / "new", "--force", status=2).stderr


@pytest.mark.parametrize("way", ["absolute", "dots", "link", "link behind dots"])
def test_a_file_outside_the_two_folders_is_written_only_when_asked(small, folder, way):
    archive, _ = small
    new, elsewhere = folder / "new", folder / "elsewhere"
    new.mkdir()
    elsewhere.mkdir()
    (new / "link").symlink_to(elsewhere)
    start = {"absolute": elsewhere, "dots": "../elsewhere", "link": "link", "link behind dots": "absent/../link"}[way]
    members = members_of(archive)
    members["config.json"] = members["config.json"].replace(b"plants/", f"{start}/".encode())
    repack(archive, members, named_files={f"{start}/hall.json": "files/1-hall.json"})

    refusal = restore(archive, new, "--force", status=1).stderr
    assert "--outside" in refusal and str(elsewhere / "hall.json") in refusal
    assert (os.listdir(new), os.listdir(elsewhere)) == (["link"], [])
    restore(archive, new, "--outside")
    assert tree(elsewhere) == {"hall.json": members["files/1-hall.json"]}


def test_files_that_the_configuration_names_may_be_in_the_state_folder(small, folder):
    archive, old = small
    (old / "plants/hall.json").rename(old / "state/hall.json")
    (old / "plants").rmdir()
    (old / "config.json").write_text((old / "config.json").read_text().replace("plants/", "state/"))
    run("mbpbridge", "backup", archive, *places(old), "--force")
    restore(archive, folder / "new")
    assert tree(folder / "new") == tree(old)


def test_an_unsound_archive_is_refused_before_anything_is_written(small, folder):
    archive, _ = small
    good, members = archive.read_bytes(), members_of(archive)
    sums = json.loads(members["manifest.json"])["sha256"]
    link = tarfile.TarInfo(TOP + "state/link")
    link.type, link.linkname = tarfile.SYMTYPE, str(folder)
    flipped = good[:50_000] + bytes([good[50_000] ^ 1]) + good[25_001:]

    def with_member(name, content=b"x"):
        return lambda: repack(archive, members | {name: content})

    cases = [
        ("cut short", lambda: archive.write_bytes(good[:50_000])),
        ("no .tar.gz", lambda: archive.write_text("not an archive")),
        ("not made by mbpbridge backup", lambda: archive.write_bytes(bytes(1024))),
        ("no sound backup", lambda: archive.write_bytes(flipped)),
        ("does not match", lambda: repack(archive, members | {"config.json": b"{}"}, sha256=sums)),
        ("is missing", lambda: repack(archive, members, sha256=sums | {"state/users.json": "0" * 64})),
        ("twice", lambda: repack(archive, members, [TOP + "config.json"])),
        ("not a regular file", lambda: repack(archive, members, [link])),
        ("does not belong", lambda: repack(archive, members, [str(folder / "escaped")])),
        ("does not belong", lambda: repack(archive, members, [TOP + "state/unlisted"])),
        ("does not belong", with_member("state/../../escaped")),
        ("does not belong", with_member("state/instances/line2/users.json")),
        ("upgrade", lambda: repack(archive, members | {"later": b"x"}, version=2)),
        ("upgrade", with_member("state/format", b"99\n")),
        ("config.json:1:", with_member("config.json", b'{"version": 1, "sytem": {}}')),
        ("lacks", lambda: repack(archive, members, named_files={})),
    ]
    for complaint, damage in cases:
        damage()
        assert complaint in restore(archive, folder / "new", "--force", "--outside", status=2).stderr
        assert sorted(os.listdir(folder)) == ["backup.tar.gz", "old"], complaint


def test_an_archive_cannot_take_all_memory(small, folder):
    archive, _ = small
    huge = tarfile.TarInfo(TOP + "files/2")
    huge.size = 65 << 20
    archive.write_bytes(huge.tobuf())
    os.truncate(archive, 66 << 20)
    assert "64 MiB" in restore(archive, folder / "new", status=2).stderr
    empty_files = (tarfile.TarInfo(f"{TOP}state/{number}").tobuf(tarfile.GNU_FORMAT) for number in range(50_001))
    archive.write_bytes(b"".join(empty_files))
    assert "25000 files" in restore(archive, folder / "new", status=2).stderr


def test_a_disk_that_fills_up_leaves_all_as_it_was(small, folder):
    archive, old = small
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))}
    (old / "config.json").write_text((old / "config.json").read_text() + "\n")
    before = tree(folder)
    assert "cannot write" in run("mbpbridge", "backup", archive, *places(old), "--force", status=1, **full).stderr
    assert "cannot write" in restore(archive, old, "--force", status=1, **full).stderr
    assert tree(folder) == before


def test_no_backup_is_made_that_could_not_be_restored(small, folder):
    _, old = small
    elsewhere = ("--config", old / "config.json", "--state-dir", old / "absent")
    assert "no state folder" in run("mbpbridge", "backup", folder / "second", *elsewhere, status=2).stderr
    (old / "plants/hall.json").unlink()
    assert "hall.json" in run("mbpbridge", "backup", folder / "second", *places(old), status=2).stderr
    assert sorted(os.listdir(folder)) == ["backup.tar.gz", "old"]


def test_a_damaged_journal_costs_neither_the_rest_nor_an_earlier_backup(small, folder):
    archive, old = small
    (old / "state/journal.db").write_bytes(b"no database" * 1000)
    before = archive.read_bytes()
    assert "not replaced" in run("mbpbridge", "backup", archive, *places(old), "--force", status=1).stderr
    assert archive.read_bytes() == before
    assert "lacks the journal" in run("mbpbridge", "backup", folder / "second", *places(old), status=1).stderr
    assert members_of(folder / "second").keys() == members_of(archive).keys()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root gives files away")
def test_what_root_restores_belongs_to_the_owner_of_the_folder(small, folder):
    new = folder / "new"
    new.mkdir()
    os.chown(new, NOBODY, NOBODY)
    restore(small[0], new)
    assert {(path.stat().st_uid, path.stat().st_gid) for path in new.rglob("*")} == {(NOBODY, NOBODY)}
