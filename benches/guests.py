#!/usr/bin/env python3
"""Builds and times the benchmarks of the guest interpreters in examples/ and benches/tiny/.

  guests.py assemble DIR    writes GUEST-NAME.scm (the interpreter with its guest program embedded)
                            and GUEST-NAME.out into DIR
  guests.py time BINARY     times each benchmark with hints, with --disable hints, and as the same
                            algorithm in Scheme (benches/direct), and checks every output;
                            with --long, those of examples/ run for half a second or more, and only with hints
"""
import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SUFFIXES = {"slip": ".slip", "svml": ".source", "brainfuck": ".b"}
# Each interpreter defines `run-guest` above this line, and only reads its command line below it.
COMMAND_LINE = ";;; Command line\n"
TINY = ROOT / "benches" / "tiny"
# For --long: what to replace in the guest program, and in the direct one if that differs.
Edits = dict[str, str]
LONG: dict[str, tuple[Edits, Edits | None]] = {
    "slip-closures": ({"round 2000": "round 200000"}, None),
    "slip-collatz": ({"longest 40000": "longest 1600000"}, None),
    "slip-fib": ({"fib 33": "fib 41"}, None),
    "slip-sieve": ({"round 30)": "round 6000)"}, None),
    "svml-closures": ({"rounds 2000": "rounds 250000"}, None),
    "svml-fib": ({"fib 33": "fib 41"}, None),
    "svml-primes": ({"160000": "2600000"}, None),
    "svml-queens": ({"size 10": "size 13"}, None),
    "brainfuck-fibonacci": (
        {"+" * 25 + "[->>": "+" * 250 + "[->>", "+" * 12 + "[-<": "+" * 31 + "[-<"},
        {"2500": "63000", "digits 100": "digits 252"},
    ),
    "brainfuck-multiply": (
        {"\n++++++++ ": "+" * 20 + "[>" + "+" * 250, "next round": ">>[-]<<<-]"},
        {"(let next ((round 8)": "(do ((i 0 (+ i 1))) ((= i 20)) (let next ((round 250)", "1) h)": "1) h))"},
    ),
    "brainfuck-primes": (
        {"\n>+++": "+" * 250 + "[>>+++", "next n": ">[-]<<-]"},
        {"(do ((n 2": "(do ((i 0 (+ i 1))) ((= i 250)) (do ((n 2", "(print-byte n)))": "(print-byte n))))"},
    ),
}


@dataclass(frozen=True)
class Benchmark:
    guest: str
    program: Path
    edits: Edits = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.guest}-{self.program.stem}"

    @property
    def direct(self) -> Path:
        name = f"tiny-{self.program.stem}" if self.program.parent == TINY else self.name
        return ROOT / "benches" / "direct" / f"{name}.scm"

    @property
    def expected(self) -> str:
        return self.direct.with_suffix(".out").read_text()


def find_benchmarks(prefixes: list[str]) -> list[Benchmark]:
    every = [
        Benchmark(guest, program)
        for guest, suffix in SUFFIXES.items()
        for program in sorted((ROOT / "examples" / guest).glob(f"*{suffix}"))
    ]
    every += [Benchmark(host.stem, it) for host in sorted(TINY.glob("*.scm")) for it in sorted(TINY.glob("*.tiny"))]
    return [benchmark for benchmark in every if benchmark.name.startswith(tuple(prefixes))]


def edited(file: Path, edits: Edits) -> str:
    text = file.read_text()
    for old, new in edits.items():
        if old not in text:
            sys.exit(f"{file} has no {old!r}")
        text = text.replace(old, new)
    return text


def assemble(benchmark: Benchmark, folder: Path) -> Path:
    interpreter = benchmark.program.with_name(f"{benchmark.guest}.scm")
    program = edited(benchmark.program, benchmark.edits)
    source = folder / f"{benchmark.name}.scm"
    if interpreter.parent == TINY:
        source.write_text(f"{interpreter.read_text()}(display (run-guest '({program})))\n")
    else:
        core, marker, _ = interpreter.read_text().partition(COMMAND_LINE)
        if not marker:
            sys.exit(f"{interpreter} has no line {COMMAND_LINE.strip()!r}")
        literal = program.replace("\\", "\\\\").replace('"', '\\"')
        source.write_text(f'{core}(run-guest (open-input-string "{literal}"))\n')
    source.with_suffix(".out").write_text(benchmark.expected)
    return source


def seconds(command: list[str], expected: str, timeout: float) -> float:
    """The wall time of one run, which must print `expected`."""
    started = time.perf_counter()
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=timeout)
    except (OSError, subprocess.TimeoutExpired) as error:
        sys.exit(str(error))
    elapsed = time.perf_counter() - started
    if done.returncode or done.stdout != expected:
        sys.exit(f"{' '.join(command)}: wrong result, exit status {done.returncode}\n{done.stderr}")
    return elapsed


def print_times(benchmarks: list[Benchmark], binary: Path, runs: int, timeout: float) -> None:
    print(f"{'':22}{'hints':>10}{'no hints':>10}{'direct':>10}{'/no hints':>11}{'/direct':>10}")
    ratios: dict[str, list[tuple[float, float]]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for benchmark in benchmarks:
            source = str(assemble(benchmark, Path(scratch)))
            variants = [[source], ["--disable", "hints", source], [str(benchmark.direct)]]
            rounds = [
                [seconds([str(binary), "run", *variant], benchmark.expected, timeout) for variant in variants]
                for _ in range(runs)
            ]
            hints, plain, direct = (min(times) for times in zip(*rounds))
            ratios.setdefault(benchmark.guest, []).append((hints / plain, hints / direct))
            times = f"{hints:10.3f}{plain:10.3f}{direct:10.3f}"
            print(f"{benchmark.name:22}{times}{hints / plain:11.2f}{hints / direct:10.2f}", flush=True)
    for guest, pairs in ratios.items():
        to_plain, to_direct = (statistics.geometric_mean(column) for column in zip(*pairs))
        print(f"{guest + ' geomean':52}{to_plain:11.2f}{to_direct:10.2f}")


def print_long_times(benchmarks: list[Benchmark], binary: Path, runs: int, timeout: float) -> None:
    print(f"{'':22}{'hints':>10}{'direct':>10}{'/direct':>10}")
    ratios: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        for benchmark in benchmarks:
            edits, direct_edits = LONG.get(benchmark.name, ({}, None))
            sources = [assemble(replace(benchmark, edits=edits), Path(scratch)), Path(scratch) / "direct.scm"]
            sources[1].write_text(edited(benchmark.direct, direct_edits or edits))
            commands = [[str(binary), "run", str(source)] for source in sources]
            expected = subprocess.run(commands[1], capture_output=True, text=True, timeout=timeout).stdout
            rounds = [[seconds(command, expected, timeout) for command in commands] for _ in range(runs)]
            hints, direct = (min(times) for times in zip(*rounds))
            ratios.append(hints / direct)
            print(f"{benchmark.name:22}{hints:10.3f}{direct:10.3f}{hints / direct:10.2f}", flush=True)
    print(f"{'geomean':42}{statistics.geometric_mean(ratios):10.2f}")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    assembling = commands.add_parser("assemble")
    assembling.add_argument("dir", type=Path)
    timing = commands.add_parser("time")
    timing.add_argument("binary", type=lambda path: Path(path).resolve())
    timing.add_argument("--runs", type=int, default=3, help="keep the best of this many")
    timing.add_argument("--timeout", type=float, default=120, help="seconds for one run")
    timing.add_argument("--long", action="store_true", help="lengthen the runs, and compare only with direct")
    for command in (assembling, timing):
        command.add_argument("--only", default="", help="beginnings of names, such as slip,svml-fib")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    benchmarks = find_benchmarks(options.only.split(","))
    if not benchmarks:
        sys.exit(f"no benchmark's name begins with {options.only}")
    if options.command == "assemble":
        options.dir.mkdir(parents=True, exist_ok=True)
        for benchmark in benchmarks:
            assemble(benchmark, options.dir)
    else:
        show = print_long_times if options.long else print_times
        show(benchmarks, options.binary, max(options.runs, 1), options.timeout)


if __name__ == "__main__":
    main()
