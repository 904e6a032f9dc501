"""Location quotients, and the two regions' coefficients that follow from them (eqs. 2-8)."""

import numpy as np

from miip_pipeline.arrays import Floats, ratio, shares


def simple_quotient(size: Floats) -> Floats:
    """SLQ [region, sector], from output or a proxy of it [region, sector] (eq. 4)."""
    return ratio(shares(size, axis=1), shares(size.sum(axis=0)))


def cross_industry_quotient(size: Floats) -> Floats:
    """CILQ [region, seller, buyer] (eq. 5), with SLQ on the diagonal (eq. 6).

    A seller that is present can meet all the needs of a buyer that is absent, so that quotient is infinite.
    """
    simple = simple_quotient(size)
    seller, buyer = simple[:, :, None], simple[:, None, :]
    cross = np.where((buyer == 0) & (seller > 0), np.inf, ratio(seller, buyer))
    return np.where(np.eye(size.shape[1], dtype=bool), seller, cross)


def size_factor(size: Floats, delta: float) -> Floats:
    """Flegg's lambda [region]."""
    return np.log2(1 + shares(size.sum(axis=1))) ** delta


def own_shares(size: Floats, quotient: str, delta: float) -> Floats:
    """rho [region, seller, buyer]: the part of each input that a region buys from itself (eqs. 6-7).

    The only region that has a sector supplies itself in full, whatever its quotient.
    """
    if quotient == "slq":
        value = np.repeat(simple_quotient(size)[:, :, None], size.shape[1], axis=2)
    else:
        value = cross_industry_quotient(size) * size_factor(size, delta if quotient == "flq" else 0.0)[:, None, None]
    return np.where((shares(size) == 1)[:, :, None], 1.0, np.minimum(value, 1.0))


def by_origin(needed: Floats, own_share: Floats) -> Floats:
    """What each of two regions needs, [destination, seller, buyer], as [origin, seller, destination, buyer].

    Rows sell. The paper's eq. 8 prints the two blocks off the diagonal the other way round.
    """
    at_home = np.eye(2)[:, None, :, None]
    own, outside = ((share * needed).swapaxes(0, 1) for share in (own_share, 1 - own_share))
    return at_home * own + (1 - at_home) * outside
