"""Names for the kinds of array that analyses pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Labels = NDArray[Any]
Mask = NDArray[np.bool_]
