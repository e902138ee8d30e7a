import subprocess
import sys

# The first Ctrl-C lands in a callback of the garbage collector, where Python discards it.
PROGRAM = """
import gc, signal, time
import bayeskappa.cli.demo
from bayeskappa.cli import main

def press(*_):
    gc.callbacks.remove(press)
    signal.raise_signal(signal.SIGINT)

def command():
    gc.callbacks.append(press)
    gc.collect()
    time.sleep(20)

signal.signal(signal.SIGINT, signal.default_int_handler)
bayeskappa.cli.demo.command = command
main(["demo"])
"""


def test_a_ctrl_c_during_garbage_collection_stops_the_command():
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 130
    assert "Traceback" not in done.stderr
