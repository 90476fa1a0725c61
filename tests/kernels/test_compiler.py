import os
import subprocess
import sys
import types

import filelock
import numba
import pytest

from eegrec.kernels.simd import compiler


def doubled(x):
    return 2 * x


def test_code_is_saved_under_a_lock_and_a_full_disk_is_no_error(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiled, tried = compiler.kernel(doubled), []

    def save(*arguments):
        with pytest.raises(filelock.Timeout):
            filelock.FileLock(*tmp_path.rglob("saving.lock")).acquire(timeout=0)
        tried.append(True)
        raise OSError("No space left on device")

    assert compiled(2) == 4 and len(list(tmp_path.rglob("*.nbc"))) == 1
    monkeypatch.setattr(compiled._cache._cache_file, "save", save)
    assert compiled(0.25) == 0.5 and tried


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_compiled_and_saved_again(tmp_path, monkeypatch, suffix, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def anew():
        return compiler.kernel(types.FunctionType(doubled.__code__, globals()))

    anew()(2)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert anew()(2) == 4
    assert (loaded := anew())(2) == 4 and loaded.stats.cache_hits


def test_another_processor_has_files_of_its_own():
    script = "from eegrec.kernels.simd.compiler import _STAMP; print(_STAMP)"
    env = os.environ | {"NUMBA_CPU_NAME": "generic"}
    other = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert len(other.strip()) == 8 and other.strip() != compiler._STAMP
