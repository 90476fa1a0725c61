"""How far the eyes study's accuracies with RFE move with the SVM solver's tolerance.

python benchmarks/tolerance.py OUT      # OUT as filled by `eegrec run eyes`
"""

import support

import sys
from functools import partial
from pathlib import Path
from unittest import mock

import xarray as xr

from eegrec.kernels.fitting import svm_elimination as svm
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.table import feature_table
from eegrec.analyses.models.validate import cross_validate
from eegrec.pipeline.recipe import load_recipe

TOLERANCES = [1e-3, 9e-4, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10]


def accuracy(learner, tolerance):
    with mock.patch.object(svm, "eliminate", partial(svm.eliminate, tolerance=tolerance)):
        return f"{100 * cross_validate(learner)[0]['accuracy']:.1f}"


def main(out):
    recipe, rows = load_recipe("eyes")[0], []
    for name in ("stft", "delay"):
        store = xr.open_zarr(Path(out) / f"features/{name}.zarr")
        table = feature_table({name: store}, recipe.models.measures)
        for validation in recipe.models.validations:
            learner = Learner(table, "svm-rfe", recipe.models, validation)
            rows.append([name, validation, *(accuracy(learner, each) for each in TOLERANCES)])
    support.print_table(["States", "Validation", *TOLERANCES], rows)


if __name__ == "__main__":
    main(sys.argv[1])
