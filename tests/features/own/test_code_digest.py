import os
import subprocess
import sys

import pytest

from eegrec.features.own.code_digest import code_digest, code_of

SOURCE = """
import dataclasses, functools, logging, re, threading, types, typing
import numpy as np, scipy.signal
from scipy.stats import skew as shape

GAIN, WEIGHTS, KINDS = 2, np.arange(3), {"alpha", "beta", "gamma"}
LIMITS, WORD = types.SimpleNamespace(low=8), re.compile("a+")
LOG, LOCK = logging.getLogger("mine"), threading.Lock()
rounded = functools.partial(round, ndigits=4)

@dataclasses.dataclass
class Band:
    high: float = 13
    @property
    def top(self): return self.high + 0.5

class Ways(typing.NamedTuple):
    base: float
    def plain(self): return 1001
    @classmethod
    def of_class(cls): return 1002
    @staticmethod
    def alone(): return 1003
class Lazy:
    @functools.cached_property
    def value(self): return 1004
WAYS = Ways(1.0)

@functools.lru_cache
def taps(count): return np.hanning(count) if count else taps(1)

def scaler(factor): return lambda x: x * factor
halved = scaler(0.25)

def unrelated(): return 100

def f(x, sfreq, *, step=7):
    # a remark
    with LOCK: LOG.debug("%s", WORD, WAYS, Lazy)
    inner = [GAIN * w for w in WEIGHTS if "x" not in KINDS and "y" not in {"p", "q", "r"}]
    return rounded(shape(halved(x)) + taps(5).sum() + Band().top + LIMITS.low), scipy.signal.welch
"""


def digest(source):
    exec(source, names := {"__name__": "mine"})
    return code_digest(names["f"])


@pytest.mark.parametrize(
    "edit",
    [
        ("= 2,", "= 3,"),
        ("arange(3)", "arange(1, 4)"),
        ("gamma", "delta"),
        ("low=8", "low=9"),
        ("a+", "b+"),
        ("ndigits=4", "ndigits=5"),
        ("= 13", "= 12"),
        ("+ 0.5", "- 0.5"),
        ("hanning", "hamming"),
        ("0.25", "0.75"),
        ("step=7", "step=8"),
        ("GAIN * w", "GAIN / w"),
        ("skew", "kurtosis"),
        ("welch", "csd"),
        *((f"100{k}", "0") for k in range(1, 5)),
    ],
)
def test_an_edit_that_it_can_reach_counts(edit):
    assert edit[0] in SOURCE
    assert digest(SOURCE.replace(*edit)) != digest(SOURCE)


@pytest.mark.parametrize("edit", [("a remark", "two\n    # lines"), ("return 100\n", "return 1\n")])
def test_other_edits_do_not(edit):
    assert edit[0] in SOURCE
    assert digest(SOURCE.replace(*edit)) == digest(SOURCE)


def test_it_follows_the_users_other_modules(tmp_path, monkeypatch):
    (tmp_path / "my_helpers.py").write_text("GAIN = 1\ndef gain(): return GAIN")
    monkeypatch.syspath_prepend(tmp_path)
    source = "import my_helpers\ndef f(x, sfreq): return my_helpers.gain()"
    before = digest(source)
    sys.modules["my_helpers"].GAIN = 2
    assert digest(source) != before


def test_any_edit_of_a_file_that_it_may_import_counts(tmp_path, monkeypatch):
    (helper := tmp_path / "never_run.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    exec("def f(x, sfreq):\n    import never_run, numpy, nowhere", names := {"__name__": "mine"})
    before = code_of(names["f"])
    helper.write_text("raise SystemExit  # a remark")
    assert code_of(names["f"]).digest != before.digest
    assert [file.path for file in before.files.values()] == [str(helper)]


def test_it_is_the_same_in_another_process():
    script = (
        "from eegrec.features.own.code_digest import code_digest\n"
        f"exec({SOURCE!r}, names := dict(__name__='mine')); print(code_digest(names['f']))"
    )
    env = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert printed.strip() == digest(SOURCE)
