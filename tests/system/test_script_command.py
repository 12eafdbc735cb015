"""`mbpbridge script`, and through it what a script can and cannot do. The daemon runs scripts with the same code."""

import re

import pytest
from harness import REPOSITORY, run


@pytest.fixture
def replay(folder):
    def make(text, *options, status=0, **keys):
        (folder / "a.lua").write_text(text)
        return run("mbpbridge", "script", "a.lua", *options, status=status, cwd=folder, **keys)

    return make


def events(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_the_manuals_transcripts_are_what_it_prints():
    manual = (REPOSITORY / "docs/scripts.md").read_text()
    transcripts = re.findall(r"^\$ printf '(.*)' \| mbpbridge (.*)\n((?:[^$`].*\n)+)", manual, re.MULTILINE)
    assert len(transcripts) == 2
    for recording, arguments, printed in transcripts:
        bytes_sent = recording.encode().decode("unicode_escape")
        assert run("mbpbridge", *arguments.split(), input=bytes_sent, cwd=REPOSITORY / "examples").stdout == printed


LOOP = "while true do end"
TOO_LONG, TOO_LARGE = "it ran for 250 ms", "it needs more than 16 MiB"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"while true do pcall(function() {LOOP} end) end", TOO_LONG),
        (f"xpcall(error, function() {LOOP} end)", TOO_LONG),
        (f"while true do coroutine.resume(coroutine.create(function() {LOOP} end)) end", TOO_LONG),
        (f"local x <close> = setmetatable({{}}, {{__close = function() {LOOP} end}}) error('x')", TOO_LONG),
        (f"log(setmetatable({{}}, {{__tostring = function() {LOOP} end}}))", TOO_LONG),
        ("pcall(string.find, ('a'):rep(99), ('a*'):rep(99) .. 'b')", TOO_LONG),
        ("pcall(string.rep, '', math.maxinteger)", TOO_LONG),
        ("pcall(table.move, {}, 1, math.maxinteger - 1, 2)", TOO_LONG),
        ("pcall(table.sort, setmetatable({}, {__len = function() return 1 << 30 end, __index = type, __newindex = type}))", TOO_LONG),
        ("pcall(table.concat, setmetatable({}, {__index = type}), ('x'):rep(999), 1, 1 << 40)", TOO_LARGE),
        ("pcall(string.rep, 'x', 1 << 30)", TOO_LARGE),
        ("local t = {} every(1, function() pcall(function() t[#t + 1] = ('x'):rep(99999) end) end)", TOO_LARGE),
        (f"setmetatable({{}}, {{__gc = function() {LOOP} end}})", "a script cannot have __gc"),
        (f"error(setmetatable({{}}, {{__tostring = function() {LOOP} end}}))", "error() was given a table"),
        ("coroutine.wrap(function() error('inner') end)()", "inner"),
        ("error('no place\\n', 0)", "no place?"),
        ("for i = 1, 257 do after(1, log) end", "256 timers, the limit, are running"),
        ("every(0 / 0, log)", "the time is not from 0 ms to 31 days"),
        ("registers.set(0, 65536)", "65536 is not from -32768 to 65535"),
        ("registers.set(0, 1.5)", "no integer representation"),
        ("registers.set(65535, 1, 2)", "the values go past register 65535"),
        ("registers.get(65535, 2)", "2 is not from 0 to 1"),
        ("request('12.0.0.0.0', '')", "a request has 1 to 253 bytes"),
        ("request('12.0.0.0.0', '\\x83\\2')", "no function code"),
        ("request('twelve', '\\7')", "is not a path"),
    ],
)
def test_no_bound_can_be_caught_and_each_fault_has_its_line(replay, text, cause):
    message = replay(f"local first_line\n{text}\nlog('got past')", status=1).stderr
    assert message.startswith("a.lua:2: ") and cause in message


def test_it_has_no_way_to_files_processes_or_bytecode(replay):
    text = """
    for _, library in ipairs{_G, os} do
      local names = {}
      for name in pairs(library) do names[#names + 1] = name end
      table.sort(names)
      port.write(table.concat(names, " "))
    end
    log(string.dump, ("").dump)
    setmetatable(_G, {__index = function() while true do end end})"""
    assert events(replay(text, "-", input="x")) == [
        '0 ms port.write "_G _VERSION after assert cancel collectgarbage coroutine error every getmetatable ipairs log '
        "math next now os pairs pcall port print rawequal rawget rawlen rawset registers request select setmetatable "
        'string table tonumber tostring type utf8 xpcall"',
        '0 ms port.write "date time"',
        "0 ms log nil nil",
        '100 ms on_data "x"',
    ]


def test_timers_registers_and_writes(replay):
    text = """
    local timer = every(100, function() log("tick", now()) end)
    after(250, function() cancel(timer) end)
    function on_write(address, values) registers.set(0, -1, registers.get(address, #values)) end"""
    assert events(replay(text, "--write", "300:10=7,8")) == [
        "100 ms log tick 100",
        "200 ms log tick 200",
        "300 ms on_write 10",
        "300 ms registers 0: 65535 7 8",
        "300 ms registers 10: 7 8",
    ]


def test_the_log_is_bounded(replay):
    lines = events(replay("for i = 1, 99 do log(('x'):rep(999)) end after(1000, function() log('later') end)"))
    assert lines == ["0 ms log " + "x" * 300] * 20 + ["0 ms log (more lines in this second are left out)", "1000 ms log later"]


def test_a_recording_can_come_a_byte_at_a_time():
    options = ["-", "--piece", 1, "--interval", 1, "--until", 100]
    result = run("mbpbridge", "script", REPOSITORY / "examples/scripts/scale.lua", *options, input="S S 12 g\r\n")
    assert events(result)[-3:] == ['10 ms on_data "\\n"', "10 ms registers 0: 1", "10 ms registers 2: 12"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [("x =", [], "a.lua:1: "), ("", ["none"], "cannot read none"), ("", ["--write", "1=2"], "--write: "), ("", ["--reply", "z"], "--reply: ")],
)
def test_bad_input(replay, text, options, message):
    assert replay(text, *options, status=2).stderr.startswith(message)
