"""From a state's own products and sectors to IBGE's."""

from collections.abc import Mapping

import numpy as np

from miip_pipeline.arrays import Floats, positions, shares
from miip_pipeline.classifications import PRODUCTS, SECTORS, fold, table


def product_links(products: Mapping[str, str], given: Mapping[str, list[str]] | None = None) -> Floats:
    """[product, IBGE's product]: 1 where the two overlap. A product that no rule places has a row of zeros.

    The rules, of which the first to claim one of IBGE's products keeps it: what the workbook's own concordance gives;
    the same code, if most codes are IBGE's; the same name; a name in the package's table of states' names.
    """
    given = given or {}
    uses_ibge_codes = 2 * len(set(products) & set(PRODUCTS)) > len(products)
    by_name = dict(zip(table("products")["name"].map(fold), PRODUCTS, strict=True))
    labelled = dict(zip(table("product_names")["name"].map(fold), table("product_names")["products"], strict=True))
    names = {code: fold(name) for code, name in products.items() if code not in given}
    rules = (
        given,
        {code: [code] for code in names if uses_ibge_codes and code in PRODUCTS},
        {code: [by_name[name]] for code, name in names.items() if name in by_name},
        {code: labelled[name].split() for code, name in names.items() if name in labelled},
    )
    links = np.zeros((len(products), len(PRODUCTS)))
    row = {code: at for at, code in enumerate(products)}
    for rule in rules:
        unclaimed = links.sum(axis=0) == 0
        for code, theirs in rule.items():
            columns = positions(theirs, PRODUCTS)
            links[row[code], columns[unclaimed[columns]]] = 1.0
    return links


def sector_mix(sectors: tuple[str, ...], make: Floats, links: Floats, national_output: Floats) -> Floats:
    """[sector, IBGE's sector]: the shares of a sector's output that are typical of each of IBGE's sectors.

    They follow from what the sector makes, so a state's sectors need no concordance. `national_output`
    [IBGE's product] weighs the parts of a product that spans several of IBGE's.
    """
    typical = np.eye(len(SECTORS))[positions(table("products")["sector"], SECTORS)]
    mix = shares(np.maximum(make, 0.0).T @ shares(links * national_output, axis=1) @ typical, axis=1)
    if not set(sectors) <= set(SECTORS):
        return mix
    # Under IBGE's codes a sector is IBGE's, but for the output of unlisted sectors that were merged into it.
    merged = mix * ~np.isin(SECTORS, sectors)
    return merged + (1 - merged.sum(axis=1, keepdims=True)) * np.eye(len(SECTORS))[positions(sectors, SECTORS)]
