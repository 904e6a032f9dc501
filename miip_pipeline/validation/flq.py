"""Scores of the FLQ equations against their authors' matrices, on the authors' own inputs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from miip_pipeline.arrays import Floats, shares, to_array
from miip_pipeline.errors import MiipError
from miip_pipeline.methods.flq import quotients
from miip_pipeline.validation.scores import Score, wape_score

_DELTA = 0.15
_ELSEWHERE = "RestBR"
# The authors' wage bills are an input, so they lie with the sources, beside the folder of references.
WAGES = Path("../../sources/rais/wages_2010_municipality_isic12.csv")


def _area(path: Path, sectors: list[str], areas: pd.DataFrame, wages: pd.DataFrame) -> tuple[Floats, Floats]:
    """The wage bills [region, sector] of an area and of the rest, and the published coefficients [seller, buyer]."""
    name = path.stem.replace("_", " ").upper()
    outside = ~wages["codemun"].isin(areas.loc[areas["ACPs"] == name, "cod_mun"] // 10)
    size = to_array(wages.assign(outside=outside), "massa_salarial_sum", outside=[False, True], isic_r4=sectors)
    labels = [f"{region}_{sector}" for region in (name, _ELSEWHERE) for sector in sectors]
    return size, pd.read_json(path, orient="index", precise_float=True).loc[labels, labels].to_numpy(float)


def published_matrices(technical_matrix: Path) -> Iterator[Score]:
    """A score for each JSON file beside the national coefficients, if the wage bills are at hand."""
    folder = technical_matrix.parent
    if not (folder / WAGES).is_file():
        return
    for path in sorted(folder.glob("*.json")):
        try:
            national = pd.read_csv(technical_matrix, index_col=0)
            inputs = pd.read_csv(folder / "areas.csv", sep=";"), pd.read_csv(folder / WAGES)
            size, theirs = _area(path, list(national.index), *inputs)
        except (KeyError, ValueError) as error:
            raise MiipError(f"{path} or a file beside it is not as FLQ's authors publish it ({error}).") from None
        frictionless = np.repeat(shares(size)[:, :, None], len(national), axis=2)
        ours, naive = (
            quotients.by_origin(national.to_numpy(), own).reshape(theirs.shape)
            for own in (quotients.own_shares(size, "flq", _DELTA), frictionless)
        )
        words = "each region supplies its share of a sector's wages"
        yield wape_score(f"flq.{path.stem}.coefficients", ours, theirs, naive, words)
