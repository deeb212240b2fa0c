"""A printed result shows what qualifies its figures, and no figure that is only noise."""

from leapmc.reporting.text import estimate_rows
from leapmc.statistics.estimate import Estimate
from support import command, run, write_job

NEVER = {"workflow": "integral", "integrand": "x > 9", "weight": {"kind": "normal"}, "samples": 1000}


def test_print_shows_the_warnings():
    assert "\nwarning: integral: every sample was 0" in str(run(NEVER))


def test_the_command_gives_them_once_and_on_standard_error(tmp_path):
    done = command("run", write_job(tmp_path, NEVER), "--workers", 0, cwd=tmp_path)
    assert (done.stdout.count("warning"), done.stderr.count("warning")) == (0, 1)


def test_a_bias_within_its_own_noise_is_not_shown():
    def header(bias, noise):
        estimate = Estimate(10.0, 0.02, 9.96, 10.04, {"bias": bias, "bias_stderr": noise})
        return estimate_rows({"price": estimate}, 0.95)[0]

    assert "bias" not in header(0.014, 0.013)
    assert "bias" in header(0.14, 0.013)
