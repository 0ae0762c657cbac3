"""Scripts, notebooks and Ctrl-C, each in a real process."""

import signal
import subprocess
import sys
import textwrap

import nbclient
import nbformat
import pytest

from tests.seeds import shifted

SET_UP = f"""
SEED = {shifted(1)}
import bayes_shrink as bs
model = bs.regression("progression ~ .", bs.datasets.diabetes())
"""


def script(tmp_path, body):
    path = tmp_path / "script.py"
    path.write_text(SET_UP + textwrap.dedent(body))
    return [sys.executable, "-u", str(path)]


def test_parallel_chains_need_no_main_guard_where_processes_are_spawned(tmp_path):
    body = """
        import multiprocessing
        multiprocessing.set_start_method("spawn")
        print(bs.sample(model, cores=2).posterior["beta"].shape)
    """
    result = subprocess.run(script(tmp_path, body), capture_output=True, text=True, check=True)
    assert result.stdout == "(4, 1000, 10)\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_returns_the_draws_so_far_and_leaves_no_worker(tmp_path):
    body = """
        import signal, threading
        import numpy as np
        from bayes_shrink.inference.progress import ChainProgress

        def announce(self, chain, sweeps, phase):
            if chain == 3 and sweeps > 5000:
                print("sampling")

        signal.signal(signal.SIGINT, signal.default_int_handler)
        options = dict(thin=100, random_seed=SEED, progressbar=False, log_likelihood=False)
        quiet, ChainProgress.update = ChainProgress.update, announce
        partial = bs.sample(model, draws=100_000, **options).posterior["beta"]
        ChainProgress.update = quiet
        assert threading.active_count() == 1
        again = bs.sample(model, draws=partial.sizes["draw"], **options).posterior["beta"]
        np.testing.assert_array_equal(partial, again.sel(chain=partial["chain"]))
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(script(tmp_path, body), **pipes) as process:
        assert process.stdout.readline() == "sampling\n"
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert "Sampling was interrupted. The result has" in errors


def test_a_notebook_shows_one_progress_display_without_widgets():
    cell = nbformat.v4.new_code_cell(SET_UP + "idata = bs.sample(model, cores=2)")
    nbclient.execute(nbformat.v4.new_notebook(cells=[cell]), kernel_name="python3")
    (display,) = [output for output in cell.outputs if output.output_type == "display_data"]
    assert display.data["text/html"].count("1500/1500") == 4
