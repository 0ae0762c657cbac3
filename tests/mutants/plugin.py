"""The pytest plugin by which a run in the copy tells the runner how each of its tests ended."""

import json
from pathlib import Path

import pytest

RECORD = "outcomes.jsonl"
TESTS = Path(__file__).parent.parent


def pytest_sessionstart(session):
    import bayes_shrink

    if not Path(bayes_shrink.__file__).is_relative_to(session.config.rootpath):
        pytest.exit(f"{bayes_shrink.__file__} was imported in place of the copy.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed or call.when == "call":
        outcome = {"test": item.nodeid, "passed": report.passed, "asserted": False, "message": ""}
        if report.failed and call.excinfo:
            asserted = call.when == "call" and is_assertion_of_a_test(call.excinfo)
            outcome |= {"asserted": asserted, "message": describe(call.excinfo)}
        with (item.config.rootpath / RECORD).open("a", encoding="utf-8") as file:
            print(json.dumps(outcome), file=file)
    return report


def is_assertion_of_a_test(failure):
    """Numba and the package have assertions too, and to trip one of those is to crash."""
    paths = (Path(entry.path) for entry in reversed(failure.traceback))
    last = next(path for path in paths if not {"testing", "_testing"} & set(path.parts))
    return failure.errisinstance(AssertionError) and last.is_relative_to(TESTS)


def describe(failure):
    """The start of the message, and the margin if the check was one of invariance.

    That check stops at the first z beyond its limit, so its own z says little of the margin.
    """
    from tests.harness.invariance import paired_z

    lines = [line.strip() for line in str(failure.value).splitlines() if line.strip()]
    message = lines[0][:100] if lines else ""
    if not failure.errisinstance(AssertionError):
        return f"{failure.typename}: {message}"
    known = failure.traceback[-1].locals
    if "left the prior" in message and {"statistics", "limit"} <= known.keys():
        scores = (z for x in known["statistics"].values() for z in paired_z(x).values())
        message += f" (largest {max(map(abs, scores)):.1f}, limit {known['limit']:.1f})"
    return message
