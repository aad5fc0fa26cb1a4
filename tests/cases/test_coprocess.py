"""`batch MODEL -` answers each line as it arrives, so another program can keep it open."""

import gzip
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from support import LAWN

from bpnc.base.streams import peekable, text_of
from bpnc.cases.lines import Lines

COMMAND = [sys.executable, "-m", "bpnc", "batch", LAWN, "-", "--var", "Rain"]
BUFFERED = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}


@contextmanager
def coprocess(*options):
    """A function that sends some bytes and reads one line. If that line never comes, the process is killed."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *options], env=BUFFERED, **pipes) as process:
        watchdog = threading.Timer(60, process.kill)
        watchdog.start()

        def exchange(data):
            process.stdin.write(data)
            process.stdin.flush()
            return process.stdout.readline().decode()

        try:
            yield exchange, process
        finally:
            watchdog.cancel()


def rain(line):
    return round(float(line.split(",")[-3]), 6)


@pytest.mark.parametrize("options", [[], ["--native"]])
@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_each_line_is_answered_before_the_next_is_sent(options, end):
    if options and not shutil.which("cc"):
        pytest.skip("no C compiler is installed")
    with coprocess(*options) as (exchange, process):
        assert exchange(b"dry_season,Wet" + end) == "DrySeason,Wet,P(Rain=yes),P(Rain=no),log_evidence\n"
        assert rain(exchange(b",yes" + end)) == 0.481135
        assert exchange(b"yes,soaked" + end) == "yes,soaked,,,\n"
        assert rain(exchange(end + b"yes,?" + end + end)) == 0.2
        assert rain(exchange(b'no,"' + end + b'"' + end + b"yes,")) == 0.75
        assert rain(exchange(end)) == 0.2
        process.stdin.close()
        assert (process.stdout.read(), process.wait()) == (b"", 1)
        assert b"<stdin>:3: row 2: 'Wet' has no state 'soaked'" in process.stderr.read()


def test_a_netica_stream_with_comments():
    with coprocess() as (exchange, _):
        assert exchange(b"// ~->[CASE-1]->~\n\nWet\n").startswith("Wet,")
        assert rain(exchange(b"yes\n// more to come\n")) == 0.481135
        assert rain(exchange(b"*\n")) == 0.42


def test_json_has_a_line_for_each_row_and_is_one_object_in_the_end():
    with coprocess("--json") as (exchange, process):
        lines = [exchange(data) for data in (b"Wet\n", b"yes\n", b"no\n")]
        process.stdin.close()
        whole = json.loads("".join(lines) + process.stdout.read().decode())
    assert [json.loads(line.lstrip(",")) for line in lines[1:]] == whole["rows"]


@pytest.mark.parametrize(
    "encode", [str.encode, lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())]
)
def test_a_pipe_gives_what_a_file_does(cli, file, encode):
    text = "Rain at the station\nid,Wet\n" + "".join(f"é{row},{['yes', 'no', '?'][row % 3]}\n" for row in range(30_000))
    piped = subprocess.run(COMMAND, input=encode(text), capture_output=True).stdout.decode().splitlines()
    from_file = cli("batch", LAWN, file("rows.csv", text), "--var", "Rain").out.splitlines()
    assert [line.split(",")[:2] for line in piped] == [line.split(",")[:2] for line in from_file]
    assert [*map(rain, piped[1:])] == [*map(rain, from_file[1:])]


def test_lines_that_have_come_together_are_taken_together():
    reading, writing = os.pipe()
    os.write(writing, "a\r\nb\n雨".encode()[:-1])
    with peekable(f"/dev/fd/{reading}") as raw, text_of(raw, "pipe", as_it_arrives=True) as stream:
        lines = Lines(stream)
        assert lines.peek(100, 1000) == ["a\r\n", "b\n"]
        lines.skip(2)
        assert not lines.is_ready()
        os.write(writing, "雨".encode()[-1:] + b"\r")
        assert not lines.is_ready()
        os.write(writing, b"\nlast")
        os.close(writing)
        assert list(lines) == ["雨\r\n", "last"]
    os.close(reading)


def test_likelihoods_stay_right_when_those_of_earlier_blocks_are_forgotten(cli, file):
    weights = [round(0.0001 * row, 4) for row in range(1, 9001)]
    rows = file("rows.csv", "Rain\n" + "".join(f'"{{yes {weight}, no 1}}"\n' for weight in weights))
    answers = [float(line.split(",")[-3]) for line in cli("batch", LAWN, rows, "--var", "Rain").out.splitlines()[1:]]
    assert answers == pytest.approx([0.42 * weight / (0.42 * weight + 0.58) for weight in weights])
