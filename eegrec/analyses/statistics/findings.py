"""A comparison as a table, and as its record in results.json."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Integers
from eegrec.analyses.statistics.comparison import Sample
from eegrec.analyses.statistics.design import Design, mean_of_known
from eegrec.analyses.statistics.options import LEVEL

RELIABILITIES = "split_half", "test_retest"
MOST_ROWS = 100_000  # of the CSV file
_SHOWN = 12  # features in the record


class Description(NamedTuple):
    """What the table and the record say of a sample, without its subjects' values."""

    design: Design
    conditions: list[str]
    sizes: dict[str, int]  # of each group and condition that the test tells apart
    columns: dict[str, Any]  # their means, SDs and counts, by feature

    @classmethod
    def of(cls, sample: Sample) -> Self:
        cells, counts = _cells(sample), {}
        columns: dict[str, Any] = {}
        for name, values in cells.items():
            mean, count = mean_of_known(values, 0), np.isfinite(values).sum(axis=0)
            variance = np.nansum((values - mean) ** 2, 0) / np.maximum(count - 1, 1)
            columns |= {f"mean {name}": mean, f"SD {name}": np.sqrt(variance)}
            counts[f"n {name}"] = count
        sizes = {name: len(values) for name, values in cells.items()}
        return cls(sample.design, sample.conditions, sizes, columns | counts)


def ranked(found: xr.Dataset, original: Integers, description: Description) -> pd.DataFrame:
    """A row for each test, with the clearest first. The index is the cell of the grid.

    A cluster's features share their corrected p, so there only significance counts before p.
    """
    rows = found.to_dataframe(found.p.dims).reset_index().assign(**description.columns)
    own = rows[(original == rows.index) & rows.p.notna()]
    first = own.p_corrected > LEVEL if "cluster" in found else own.p_corrected
    return own.astype({"n": int}).iloc[np.lexsort([own.p, first])]


def as_table(rows: pd.DataFrame, about: dict[Any, Any]) -> pd.DataFrame:
    """The `ranked` rows for the CSV file, which must say by itself what it holds."""
    words = {"contrast": about["contrast"], "effect_size": about["effect"]}
    words |= {"adjusted_for": ", ".join(about["covariates"]), "correction": about["correction"]}
    words |= {"simulated": True} if about["simulated"] else {}
    return rows.head(MOST_ROWS).assign(**words)


def _cells(sample: Sample) -> dict[str, Any]:
    """The (subject, feature) values of each group and condition that the test tells apart."""
    design = sample.design
    conditions = design.conditions if design.changes else [""]
    return {
        ", ".join(filter(None, [level, condition])) or "all": values[:, k]
        for level, values in design.groups(sample.means.whole).items()
        for k, condition in enumerate(conditions)
    }


def label(row: Any, dims: Any) -> str:
    """Such as "O1 alpha", "O1–O2 overlap" or "Cz 0.2 s 10 Hz"."""
    forms = {"time": "{:.3g} s", "frequency": "{:.3g} Hz"}
    words = {
        dim: row[dim]
        if isinstance(row[dim], str)
        else forms.get(dim, dim + "={:g}").format(row[dim])
        for dim in dims
    }
    if "channel" in words and "other_channel" in words:
        words["channel"] += "–" + words.pop("other_channel")
    return " ".join(words.values())


def record(found: xr.Dataset, description: Description, rows: pd.DataFrame) -> Record:
    design, dims, cells = description.design, found.p.dims, description.sizes
    shown = [
        k for k in ("effect", "statistic", "df_effect", "df", "p", "p_corrected") if k in found
    ]
    strongest = [
        {
            "label": label(row, dims),
            "cell": cell,
            "means": {k: [_finite(row[f"{what} {k}"]) for what in ("mean", "SD")] for k in cells},
            "interval": [_finite(row.effect_low), _finite(row.effect_high)],
            **{k: _finite(row[k]) for k in shown},
            "significant": row.p_corrected <= LEVEL,
        }
        for cell, row in rows.head(_SHOWN).iterrows()
    ]
    return found.attrs | {
        "trait": design.trait,
        "changes": design.changes,
        "conditions": description.conditions,
        "averaged": [] if design.changes else design.conditions,
        "sizes": cells,
        "strongest": strongest,
        "reliability": _reliability(rows, [dim for dim in dims if dim in ("band", "measure")]),
    }


def notes_of(records: list[Record]) -> list[str]:
    refused = (r for r in records if "obstacle" in r)
    notes = [f"no statistics for {each['features']}: {each['obstacle']}" for each in refused]
    return list(dict.fromkeys(notes + [note for each in records for note in each.get("notes", ())]))


def _reliability(rows: pd.DataFrame, dims: list[Any]) -> list[Record]:
    """The median over the channels, and over all else but the `dims`."""
    if not (kinds := [name for name in RELIABILITIES if name in rows and rows[name].notna().any()]):
        return []
    names = rows[dims].astype(str).agg(" ".join, axis=1) if dims else ["all"] * len(rows)
    medians = rows.assign(name=names).sort_index().groupby("name", sort=False)[kinds].median()
    return [
        {"measure": name} | {kind: _finite(row[kind]) for kind in kinds}
        for name, row in medians.iterrows()
    ]


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
