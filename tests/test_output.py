"""What any command does when its output cannot be written, or when it is interrupted."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from mto_advisor.cli.output import write_file

TOPICS = [sys.executable, "-m", "mto_advisor", "topics", "--json"]


def run(program, *arguments):
    return subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)


@pytest.mark.slow
def test_a_file_that_cannot_be_written_whole_stays_as_it_was(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text("earlier")
    program = """
import pathlib, resource, sys
from mto_advisor.cli.output import write_file
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
write_file(pathlib.Path(sys.argv[1]), "x" * 2000)
"""
    assert "table.csv: cannot be written: File too large" in run(program, file).stderr
    assert (file.read_text(), list(tmp_path.iterdir())) == ("earlier", [file])


def test_a_replaced_file_keeps_its_links_and_its_mode_and_a_pipe_is_written_to(tmp_path):
    file, link = tmp_path / "table.csv", tmp_path / "link.csv"
    file.write_text("earlier")
    file.chmod(0o600)
    link.symlink_to(file)
    write_file(link, "later")
    assert (link.is_symlink(), file.read_text(), file.stat().st_mode & 0o777) == (True, "later", 0o600)
    reading, writing = os.pipe()
    with os.fdopen(reading) as pipe:
        write_file(Path(f"/dev/fd/{writing}"), "piped")
        os.close(writing)
        assert pipe.read() == "piped"


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no full device")
def test_a_full_disk_gives_one_line_and_a_closed_pipe_none():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(TOPICS, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        2,
        "error: the output: cannot be written: No space left on device\n",
    )
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(TOPICS, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.slow
def test_an_interrupt_while_the_libraries_load_gives_one_line():
    program = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, of: (event, *of[:1]) == ("import", "typer") and signal.raise_signal(2))
from mto_advisor.cli.main import main
main(["serve"])
"""
    done = run(program)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")
