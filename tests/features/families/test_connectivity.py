import numpy as np

import eegrec


def test_the_logarithm_of_the_overlap_is_finite_where_no_cell_is_shared():
    keys = {"states": eegrec.Delay(1), "threshold": eegrec.Radius(0.5)}
    x = np.array([[0, 0, 5, 9], [0, 5, 9, 9], [0, 0, 0, 9]], float)
    found = eegrec.recurrence_connectivity(x, measures=["overlap", "log_overlap"], **keys).values
    np.testing.assert_allclose(found[0, 2], [3**-0.5, np.log10(3**-0.5)])
    np.testing.assert_allclose(found[0, 1], [0, np.log10((1 / 16) / (2 / 12))])
