"""The catalogue keeps up with the source and with the tests."""

import pytest

from tests.mutants.catalogue import MUTANTS


def test_each_error_can_be_planted_and_names_default_tests(request):
    root, default = request.config.rootpath, set()
    for file in {test.partition("::")[0] for mutant in MUTANTS for test in mutant.tests}:
        for item in pytest.Module.from_parent(request.session, path=root / file).collect():
            if not item.get_closest_marker("thorough"):
                default |= {f"{file}::{item.name}", f"{file}::{item.originalname}"}

    assert len({mutant.name for mutant in MUTANTS}) == len(MUTANTS) >= 30
    for mutant in MUTANTS:
        source = (root / "bayes_shrink" / mutant.file).read_text(encoding="utf-8")
        assert source.count(mutant.old) == 1, f"the old text of {mutant.name}"
        assert mutant.new != mutant.old, mutant.name
        compile(source.replace(mutant.old, mutant.new), mutant.name, "exec")
        assert mutant.tests, mutant.name
        assert not set(mutant.tests) - default, f"the tests of {mutant.name}"
