import os
import subprocess
import sys

CALLEE = "from leapmc.kernels.jit import inline\n@inline\ndef factor():\n    return {}\n"
CALLER = """from callee import factor
from leapmc.kernels.jit import kernel
@kernel
def scaled(x):
    return factor() * x
"""
SCRIPT = "from caller import scaled; print(scaled(2), sum(scaled.stats.cache_hits.values()))"


def call(folder, **environment):
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True).split()


def test_the_cache_lies_outside_the_install_and_sees_edits_to_callees(tmp_path):
    source, cache = tmp_path / "source", str(tmp_path / "cache")
    source.mkdir()
    (source / "caller.py").write_text(CALLER)
    (source / "callee.py").write_text(CALLEE.format(3))
    assert call(source, LEAPMC_CACHE=cache) == ["6", "0"]
    assert call(source, LEAPMC_CACHE=cache) == ["6", "1"]
    (source / "callee.py").write_text(CALLEE.format(5))
    assert call(source, LEAPMC_CACHE=cache) == ["10", "0"]
    assert sorted(os.listdir(source)) == ["callee.py", "caller.py"]


def test_with_no_home_the_cache_moves_to_the_temporary_folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    nowhere = str(tmp_path / "caller.py" / "below")
    assert call(tmp_path, LEAPMC_CACHE=nowhere, XDG_CACHE_HOME=nowhere, TMPDIR=str(tmp_path)) == ["6", "0"]
    assert list(tmp_path.glob("leapmc-cache-*/*/caller-*/*"))
