"""Scores against a state's own supply-use tables, which rest on its invoices and owe nothing to IIOAS."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from miip_pipeline.arrays import Floats, Indices, ratio, shares, to_array
from miip_pipeline.classifications import GOODS, PRODUCTS, STATES
from miip_pipeline.lake.tables.regional import PRODUCT_OUTPUT
from miip_pipeline.sources.state.layout import IMPORTS, OTHER_STATES, SupplyUse, final_use
from miip_pipeline.sources.state.workbook import read_workbook
from miip_pipeline.validation import scores
from miip_pipeline.validation.built import Built
from miip_pipeline.validation.published import NO_DISTANCE, NO_INDICATOR, without_indicators
from miip_pipeline.validation.scores import Score, wape_score


def goods_of(tables: SupplyUse) -> Indices:
    """Those of the state's products that span nothing but goods."""
    return np.flatnonzero(tables.links[:, : len(GOODS)].any(axis=1) & ~tables.links[:, len(GOODS) :].any(axis=1))


def interstate_trade(tables: SupplyUse) -> Floats:
    """Sales to other states and purchases from them at basic prices, [2, the state's product].

    Sales are published at purchasers' prices, so each product's average margins and taxes are taken off.
    """
    basic = ratio(tables.supply[: IMPORTS + 1].sum(axis=0), tables.supply.sum(axis=0))
    return np.stack([tables.use[:, final_use("interstate_sales")] * basic, tables.supply[OTHER_STATES]])


def state_tables(built: Built, path: Path) -> Iterator[Score]:
    year, tables = read_workbook(path)
    if year != built.year or not built.has(PRODUCT_OUTPUT):
        return
    prefix, state = f"{tables.state.lower()}_{year}", STATES.index(tables.state)
    links, products = shares(tables.links), list(tables.products.values())
    ours = to_array(built.read(PRODUCT_OUTPUT), region=STATES, product=PRODUCTS)[state]
    naive = without_indicators(built.system.accounts.output)[state] @ shares(built.national.make, axis=1)
    theirs = tables.make.sum(axis=1)
    yield wape_score(f"{prefix}.product_output", links @ ours, theirs, links @ naive, NO_INDICATOR, product=products)
    if built.trade is not None:
        goods, flows = goods_of(tables), built.trade[:-1]
        ours, naive = (
            scores.crossing_border(each, state) @ links[goods].T for each in (flows, scores.naive_trade(flows))
        )
        axes = {"direction": ("sales", "purchases"), "product": np.array(products)[goods].tolist()}
        yield wape_score(f"{prefix}.goods_trade", ours, interstate_trade(tables)[:, goods], naive, NO_DISTANCE, **axes)
