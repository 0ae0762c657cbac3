"""Plant each error in a copy of the checkout, and report which default test catches it."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.mutants.catalogue import MUTANTS
from tests.mutants.plugin import RECORD

ROOT = Path(__file__).parents[2]
LEFT_OUT = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "build", "dist")
WHOLE_SUITE = ["tests", "--ignore=tests/mutants"]  # whose own test would notice any change of text


@contextmanager
def planted(mutant, copy):
    path = copy / "bayes_shrink" / mutant.file
    source = path.read_text(encoding="utf-8")
    if source.count(mutant.old) != 1:
        sys.exit(f"The old text of {mutant.name} must occur exactly once in {mutant.file}.")
    path.write_text(source.replace(mutant.old, mutant.new), encoding="utf-8")
    try:
        yield
    finally:
        path.write_text(source, encoding="utf-8")


def run_tests(copy, arguments):
    """The outcome of each test that ran. If pytest itself failed, a last outcome says so."""
    record = copy / RECORD
    record.write_text("", encoding="utf-8")
    path = os.pathsep.join(filter(None, [str(copy), os.environ.get("PYTHONPATH")]))
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--tb=no", "-p", "tests.mutants.plugin", *arguments],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    outcomes = [json.loads(line) for line in record.read_text(encoding="utf-8").splitlines()]
    if run.returncode and all(x["passed"] for x in outcomes):
        message = f"pytest ended with status {run.returncode}: {run.stdout.strip()[-300:]}"
        outcomes.append({"test": "", "passed": False, "asserted": False, "message": message})
    return outcomes


def judge(outcomes):
    """The verdict on a run that stopped at its first failure, with that test and its message."""
    for x in outcomes:
        if not x["passed"] and x["message"]:
            return "caught" if x["asserted"] else "CRASHED", x["test"], x["message"]
    return "MISSED", "", ""


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regex for names or files")
    parser.add_argument("--widen", action="store_true", help="tries all default tests on a miss")
    parser.add_argument("--seed-shift", type=int, default=0, help="moves every seed of the tests")
    return parser.parse_args()


def main():
    options, start = parse_options(), time.monotonic()
    chosen = [x for x in MUTANTS if any(re.search(options.pattern, y) for y in (x.name, x.file))]
    if not chosen:
        sys.exit(f"No name or file in the catalogue matches {options.pattern!r}.")
    shift, catches = f"--seed-shift={options.seed_shift}", {}
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(ROOT, Path(folder).resolve() / "checkout", ignore=LEFT_OUT)
        for mutant in chosen:
            began = time.monotonic()
            with planted(mutant, copy):
                verdict, test, message = judge(run_tests(copy, ["-x", shift, *mutant.tests]))
                if verdict == "MISSED" and options.widen:
                    verdict, test, message = judge(run_tests(copy, ["-x", shift, *WHOLE_SUITE]))
            if verdict == "caught":
                catches[mutant.name] = test
            seconds, where = time.monotonic() - began, test.removeprefix("tests/")
            print(f"{verdict:8}{mutant.name:28}{seconds:4.0f} s  {where}".rstrip())
            print(f"{'':44}{message or mutant.description}", flush=True)

        # A test that fails without the error has caught nothing.
        control = run_tests(copy, [shift, *sorted(set(catches.values()))]) if catches else []
    sound = {x["test"] for x in control if x["passed"]}
    for name, test in catches.items():
        if test not in sound:
            print(f"{'VOID':8}{name:28}{test} does not pass without the error either.")
    caught, minutes = sum(x in sound for x in catches.values()), (time.monotonic() - start) / 60
    print(f"\n{caught} of {len(chosen)} errors were caught, in {minutes:.1f} minutes.")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
