from tests.sampling import small

SCRIPT = """
import numpy as np
from jmodnet.runtime.libraries import import_arviz

assert 0.95 < import_arviz().rhat(np.random.default_rng(0).normal(size=(4, 100))) < 1.05
"""


def test_arviz_needs_no_home_that_can_be_written_to(tmp_path):
    import matplotlib

    (tmp_path / "file").touch()  # permissions do not bind the root user
    home = str(tmp_path / "file" / "home")
    fonts = matplotlib.get_cachedir()  # it copes by itself, but slowly
    status, output = small.run_python(
        "-c", SCRIPT, HOME=home, XDG_CACHE_HOME=home, MPLCONFIGDIR=fonts
    )
    assert status == 0, output
