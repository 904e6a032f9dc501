"""The six passage tables, by two-stage GRAS (Cabral et al. 2023, sections 3.5 to 3.7).

Together they are one array [component, product, user]. Identity (2): its sums over users are the supply table.
Identity (3): its sums over components are the use table.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from miip_pipeline.arrays import Floats, Labels, positions, ratio, relative_gap, shares
from miip_pipeline.balancing import BalancingError, Margin, balance
from miip_pipeline.classifications import PRODUCTS
from miip_pipeline.errors import MiipError
from miip_pipeline.methods.state.markdowns import first_guess, with_trace
from miip_pipeline.sources.state.layout import (
    COMPONENTS,
    FINAL_USES,
    ORIGINS,
    OTHER_STATES,
    TRADE_MARGIN,
    TRANSPORT_MARGIN,
    SupplyUse,
    final_use,
)

CHECKS = {
    "supply": "identity (2): each passage table's rows add up to the supply table",
    "use": "identity (3): the six passage tables add up to the use table in every cell",
}

_MARGINS = slice(TRADE_MARGIN, TRANSPORT_MARGIN + 1)
# The vehicle trade earns its margin on cars, lorries and their parts before any other product.
_VEHICLE_TRADE = positions(["45001"], PRODUCTS)
_VEHICLES = positions(["29911", "29912", "29921"], PRODUCTS)
# Shares of a product's use: what floating point leaves of a total that is all known, and what a stage leaves unmet.
_DUST = 1e-14
_UNMET = 1e-8


def estimate(tables: SupplyUse, tilt: Floats, resale: float = 0.0, **limits: Any) -> Floats:
    """The passage tables. `tilt` is `markdowns.national_tilt`, and `limits` are the balancer's.

    A product that provides a margin is bought directly and within other products, so it is balanced after them.
    Its row is negative in the margin's table, by as much as it is larger in the tables of origin.
    """
    passage = np.zeros(tables.known.shape)
    provides = tables.provides_margin
    carried = np.maximum(tables.supply[_MARGINS, provides], 0.0)
    passage[_MARGINS, provides] = carried[:, :, None] * shares(np.maximum(tables.use[provides], 0.0), axis=1)

    def fill(rows: NDArray[np.bool_], supply: Floats, use: Floats, tilt: Floats) -> None:
        supply, use, known = supply[:, rows], use[rows], tables.known[:, rows]
        guess = first_guess(supply, use, known, tilt[:, rows], resale)
        products = np.array(list(tables.products))[rows].tolist()
        passage[:, rows] += two_stage(guess, supply, use, known, products, tables.users, **limits)

    fill(~provides, tables.supply, tables.use, tilt)
    for margin in (TRADE_MARGIN, TRANSPORT_MARGIN):
        passage[margin] -= _providers(tables.supply[margin], tables.links) @ passage[margin]
    supply = tables.supply.copy()
    supply[_MARGINS] = 0.0
    gross = tables.use - passage[_MARGINS].sum(axis=0)
    # Imports and taxes fall on the direct purchases of such a product, not on the margins.
    fill(provides, supply, gross, tilt * np.clip(ratio(tables.use, gross), 0.0, 1.0))
    return passage


def _providers(margin: Floats, links: Floats) -> Floats:
    """[provider, carrier]: the share of each product's margin that each product provides."""
    provided, carried = np.maximum(-margin, 0.0), np.maximum(margin, 0.0)
    dealers = provided * links[:, _VEHICLE_TRADE].any(axis=1)
    vehicles = carried * links[:, _VEHICLES].any(axis=1)
    first = ratio(np.outer(dealers, vehicles), max(dealers.sum(), vehicles.sum()))
    rest = np.outer(shares(np.maximum(provided - first.sum(axis=1), 0.0)), carried - first.sum(axis=0))
    return ratio(first + rest, carried)


def two_stage(
    guess: Floats,
    supply: Floats,
    use: Floats,
    known: Floats,
    products: Labels,
    users: Labels,
    known_intermediate: Floats | None = None,
    **limits: Any,
) -> Floats:
    """Balances each product's sheet with intermediate use as one column (figure 7), then that column (figure 8).

    Cells of `known` [component, product, user] are held fixed, unless NaN. So are those of `known_intermediate`
    [component, product], which is the intermediate use that remains beside the known cells.
    """
    sectors, size = len(users) - len(FINAL_USES), np.abs(use).sum(axis=1)
    seed, supply, use = _without(known, guess, supply, use)

    def merged(table: Floats) -> Floats:
        return np.concatenate([table[..., :sectors].sum(axis=-1, keepdims=True), table[..., sectors:]], axis=-1)

    held = np.full(merged(seed).shape, np.nan)
    if known_intermediate is not None:
        held[:, :, 0] = known_intermediate
    columns = ("intermediate use", *FINAL_USES)
    first = _gras(*_without(held, merged(seed), supply, merged(use)), size, products, columns, limits) + np.nan_to_num(
        held
    )
    second = _gras(seed[:, :, :sectors], first[:, :, 0], use[:, :sectors], size, products, users[:sectors], limits)
    return np.concatenate([second, first[:, :, 1:]], axis=2) + np.nan_to_num(known)


def _without(known: Floats, seed: Floats, supply: Floats, use: Floats) -> tuple[Floats, Floats, Floats]:
    """The problem that remains once the known cells are taken out of the table and off its totals."""
    fixed = np.nan_to_num(known)
    return np.where(np.isnan(known), seed, 0.0), supply - fixed.sum(axis=2), use - fixed.sum(axis=0)


def _gras(
    seed: Floats, supply: Floats, use: Floats, size: Floats, products: Labels, users: Labels, limits: dict[str, Any]
) -> Floats:
    if not len(products):
        return seed
    supply = np.where(np.abs(supply) > _DUST * size, supply, 0.0)
    use = np.where(np.abs(use) > _DUST * size[:, None], use, 0.0)
    seed = seed * (use != 0)
    # A sheet's two sets of totals agree only as closely as the stage before was solved. The largest takes the gap.
    gap = use.sum(axis=1) - supply.sum(axis=0)
    supply[np.abs(supply).argmax(axis=0), np.arange(len(size))] += np.where(np.abs(gap) <= _UNMET * size, gap, 0.0)
    supply[:, ~use.any(axis=1) & (np.abs(gap) <= _UNMET * size)] = 0.0
    margins = [Margin("supply", ("product", "table"), supply.T), Margin("use", ("product", "user"), use)]
    try:
        sheets = balance(
            seed.transpose(1, 0, 2), {"product": products, "table": COMPONENTS, "user": users}, margins, **limits
        )
    except BalancingError as error:
        raise MiipError(
            f"The passage tables cannot be balanced. {error} Check the product's known cells against its totals."
        ) from error
    # Where margins cancel a large purchase, the balancer's tolerance would show. Each user's largest cell takes it.
    largest = np.abs(sheets).argmax(axis=1)
    product, user = np.indices(largest.shape)
    sheets[product, largest, user] += use - sheets.sum(axis=1)
    return sheets.transpose(1, 0, 2)


def use_categories(tables: SupplyUse) -> Floats:
    """[user, category]: intermediate goods go to the sectors, consumer goods to households, capital to investment."""
    groups = np.zeros((len(tables.users), 3))
    groups[: len(tables.sectors), 0] = groups[final_use("households"), 1] = groups[final_use("investment"), 2] = 1.0
    return groups


def invoiced_split(in_tables: Floats, purchases: Floats) -> Floats:
    """The tables' purchases [product, category] in the invoices' shares, as far as the invoices cover them.

    So a few invoices move a few reais, and not the whole product.
    """
    purchases, total = np.maximum(purchases, 0.0), in_tables.sum(axis=1, keepdims=True)
    covered = np.clip(ratio(purchases.sum(axis=1, keepdims=True), total), 0.0, 1.0)
    return covered * total * shares(purchases, axis=1) + (1 - covered) * in_tables


def follow_invoices(tables: SupplyUse, passage: Floats, purchases: Floats, **limits: Any) -> Floats:
    """The passage tables with purchases from other states split by category of use as the invoices split them.

    `purchases` is [product, category]. Each product's total stays, as do margins, taxes and the other final uses.
    """
    groups = use_categories(tables)
    in_tables = passage[OTHER_STATES] @ groups
    rows = (purchases.max(axis=1) > 0) & (in_tables.max(axis=1) > 0)
    before = passage[:, rows]
    free = np.isnan(tables.known[:, rows]) & groups.any(axis=1) & (before[: len(ORIGINS)] >= 0).all(axis=0)
    free[len(ORIGINS) :] = False
    free &= free[OTHER_STATES].copy()
    movable = np.where(free, before, 0.0)
    bought, held = movable[OTHER_STATES] @ groups, (before - movable)[OTHER_STATES] @ groups
    target = np.maximum(invoiced_split(in_tables, purchases)[rows] - held, 0.0)
    cells = _within(shares(target, axis=1), bought.sum(axis=1), room=movable.sum(axis=0) @ groups)

    known = np.where(free, np.nan, 0.0)
    known[OTHER_STATES][:, [final_use("households"), final_use("investment")]] = cells[:, 1:]
    intermediate = np.full(known.shape[:2], np.nan)
    intermediate[OTHER_STATES] = cells[:, 0]
    supply, use = movable.sum(axis=2), movable.sum(axis=0)
    products = np.array(list(tables.products))[rows].tolist()
    moved = two_stage(
        with_trace(movable, supply, use), supply, use, known, products, tables.users, intermediate, **limits
    )
    result = passage.copy()
    result[:, rows] = np.where(free, moved, before)
    return result


def _within(wanted: Floats, total: Floats, room: Floats) -> Floats:
    """`total` [product] in the `wanted` shares [product, category]. What does not fit goes where there is room."""
    fitted = np.minimum(wanted * total[:, None], room)
    return np.minimum(fitted + (total - fitted.sum(axis=1))[:, None] * shares(room - fitted, axis=1), room)


def residuals(tables: SupplyUse, passage: Floats) -> dict[str, float]:
    """The largest relative gap in each of `CHECKS`."""
    return {
        "supply": relative_gap(passage.sum(axis=2), tables.supply),
        "use": relative_gap(passage.sum(axis=0), tables.use),
    }
