"""Numba kernels: arrays in, arrays out. They know nothing of labels, graphs or files.

From a signal to its RQA measures, read in this order:

1. `signal.states` turns the signal into delay or STFT states. Before that, `signal.grid` puts a
   quantised signal back on its steps.
2. `matrix.distances` defines the exact distance between two states, and `matrix.ties` which
   distances count as equal.
3. `matrix.thresholding` decides which pairs lie within the radius, and for a recurrence rate finds
   that radius. The next three steps serve it.
4. A *screen* sorts most pairs cheaply into surely near and surely far. `matrix.screens` says why
   that is exact. `direct_screen` takes any states, `delay_screen` delay states, and
   `interpolated_screen` and `node_screen` smooth spectra. A short series needs none:
   `matrix.all_pairs`. A fixed number of neighbours has a way of its own: `matrix.neighbours`.
5. The few pairs left unsure are measured exactly. `matrix.ranks` selects the radius among them,
   or `matrix.binning` if they are too many to hold.
6. The result is a `matrix.bit_matrix`, with one bit a cell.
7. `quantify.diagonal_runs` and `quantify.vertical_runs` count its lines by their length. Where no
   measure needs the lengths, `quantify.totals` is quicker.
8. `quantify.measures` turns those counts into DET, LAM and the rest. Beside it, `network` and
   `microstates` take other measures of the same bits.

A matrix that is too large to hold is made piece by piece in `matrix.tiles`, and its lines are
counted in `quantify.tiled_lines`. `simd` holds what all kernels are built from, and `fitting` the
inner loops of the models.
"""
