"""A method of one's own: exponential survival, with a power prior on the control arm's hazard.

Each historical control counts as a0 of a current one. To use it, add "exponential" to a study's methods, with

    [method.exponential]
    command = ["python", "exponential.py"]
    borrows = true
    options = { a0 = 0.5 }

and run the study with --allow-commands.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import npleap

Draws = NDArray[np.float64]

# The hazard's prior is Jeffreys's, Gamma(1/2, 0), which is the same in every unit of time.
PRIOR_EVENTS = 0.5


def fit(current: pd.DataFrame, historical: pd.DataFrame, request: npleap.Request) -> pd.DataFrame:
    """Summarise the posterior of each estimand that npleap asks for."""
    a0 = request.options.get("a0", 0.5)
    if not 0 <= a0 <= 1:
        raise ValueError(f"options.a0 is {a0}; give a number from 0 to 1")
    if request.outcome != "survival":
        raise ValueError("this method is for survival times")

    # With its own seed, a fit does not depend on which fits this process did before it.
    generator = np.random.default_rng(request.seed)
    count = math.ceil(request.ess)

    def draw_hazard(events: float, exposure: float) -> Draws:
        """The gamma prior is conjugate, so the draws are exact and independent."""
        return np.asarray(generator.gamma(PRIOR_EVENTS + events, 1 / exposure, size=count))

    controls, treated = current[current["arm"] == 0], current[current["arm"] == 1]
    control_hazard = draw_hazard(
        controls["event"].sum() + a0 * historical["event"].sum(),
        controls["time"].sum() + a0 * historical["time"].sum(),
    )
    treated_hazard = draw_hazard(treated["event"].sum(), treated["time"].sum())

    tail = (1 - request.level) / 2
    rows = []
    for estimand, time in zip(request.estimands["estimand"], request.estimands["time"], strict=True):
        draws = draw_estimand(estimand, time, control_hazard, treated_hazard)
        lower, upper = np.quantile(draws, [tail, 1 - tail])
        se = draws.std(ddof=1)
        row = {"estimand": estimand, "time": time, "estimate": draws.mean(), "se": se, "lower": lower, "upper": upper}
        # These columns are optional. A study's decision rule uses prob_benefit.
        row |= {"mcse": se / math.sqrt(count), "ess": count}
        if not estimand.endswith(("-control", "-treated")):
            row["prob_benefit"] = np.mean(treated_hazard < control_hazard)
        rows.append(row)
    return pd.DataFrame(rows)


def draw_estimand(estimand: str, time: float, control_hazard: Draws, treated_hazard: Draws) -> Draws:
    """Names such as rmst-difference are a quantity, and then an arm or the contrast of the two."""
    if estimand == "hazard-ratio":
        return treated_hazard / control_hazard
    if estimand == "log-hazard-ratio":
        return np.log(treated_hazard / control_hazard)
    quantity, part = estimand.split("-")
    control, treated = of_arm(quantity, time, control_hazard), of_arm(quantity, time, treated_hazard)
    return {"control": control, "treated": treated, "difference": treated - control}[part]


def of_arm(quantity: str, time: float, hazard: Draws) -> Draws:
    """For RMST, `time` is the horizon."""
    if quantity == "survival":
        return np.exp(-hazard * time)
    if quantity == "rmst":
        return -np.expm1(-hazard * time) / hazard
    return math.log(2) / hazard


if __name__ == "__main__":
    npleap.serve(fit)
