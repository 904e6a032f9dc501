"""Checks and scores as text for a terminal."""

from miip_pipeline.validation.identities import Check
from miip_pipeline.validation.scores import Score

_OPEN = " [this method does not promise it]"


def check_lines(checks: list[Check], every: bool) -> list[str]:
    """A line for each check; without `every`, one line for all that hold."""
    held = [check for check in checks if check.status == "ok"]
    largest = max((check.residual or 0.0 for check in held), default=0.0)
    lines = [] if every else [f"  ok      {len(held)} checks, with residuals of at most {largest:.1e}"]
    for check in checks:
        if every or check.status != "ok":
            residual = "-" if check.residual is None else f"{check.residual:.1e}"
            words = check.identity + (_OPEN if check.status == "open" else "")
            lines.append(f"  {check.status:<7} {check.name:<26} {residual:>7}  {words}")
    return lines


def score_lines(scores: list[Score]) -> list[str]:
    """The scores with their baselines, then where each one's error lies."""
    if not scores:
        return []
    width = max(len(score.name) for score in scores)
    lines = ["", f"  {'Score':<{width}}  {'Measure':<11}  {'miip':>7}  {'Naive':>7}  The naive estimate"]
    for score in scores:
        value = f"{score.value:.1e}" if 0 < score.value < 1e-3 else f"{score.value:.3f}"
        lines.append(f"  {score.name:<{width}}  {score.measure:<11}  {value:>7}  {score.baseline:>7.3f}  {score.naive}")
    lines += ["", "  Largest absolute errors (R$ million; jobs in persons)"]
    for score in scores:
        listed = {axis: errors for axis, errors in score.largest.items() if max(errors.values(), default=0.0) >= 10}
        lines += [f"  {score.name}"] if listed else []
        for axis, errors in listed.items():
            lines.append(f"    by {axis}: " + "; ".join(f"{label[:32]} {gap:,.0f}" for label, gap in errors.items()))
    return lines
