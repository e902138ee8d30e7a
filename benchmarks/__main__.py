"""Time whole processes side by side. Run nothing else meanwhile; delete the output folder first."""

from benchmarks.running import main

if __name__ == "__main__":
    names = ("released", "networks", "kinks", "waveforms", "update", "structure", "start")
    main(__doc__, {name: f"benchmarks.{name}" for name in names})
