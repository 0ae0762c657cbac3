"""Model averaging over 41 determinants of growth, beside Fernández, Ley and Steel (2001).

Their setting is g = max(n, p^2), a uniform prior on models, and Jeffreys' prior on sigma^2. They
share out all probability among the good models that their search visited, which moves figures away
from a half. The last column does the same with ours.

The published figures are as Varian (2014, Journal of Economic Perspectives 28, table 4) reprints
them. That table repeats 0.656, and has 0.942 in the next column and 0.757 one row too high. They
are put back here in falling order, as the table is sorted.
"""

from pathlib import Path
from typing import Any

import pandas as pd

import bayes_shrink as bs

PUBLISHED = pd.Series(
    {
        "GDP60": 1.000,
        "Confucian": 0.995,
        "LifeExp": 0.946,
        "EquipInv": 0.942,
        "SubSahara": 0.757,
        "Muslim": 0.656,
        "RuleofLaw": 0.516,
        "YrsOpen": 0.502,
        "EcoOrg": 0.471,
        "Protestants": 0.461,
    }
)


def fit(draws: int = 10_000) -> Any:
    """Search the 2^41 models."""
    prior = bs.priors.g_prior(g="bric", inclusion=0.5)
    model = bs.regression("growth ~ .", bs.datasets.growth(), prior=prior, sigma2_prior=(0, 0))
    return bs.sample(model, draws=draws, random_seed=1, log_likelihood=False)


def main(picture: Path = Path("build/growth_models.png")) -> None:
    idata = fit()
    ours = bs.inclusion_probabilities(idata).nlargest(18)
    visited = bs.top_models(idata, 10**6)
    covered = visited["probability"].sum()
    among = visited.explode("predictors").groupby("predictors")["probability"].sum() / covered
    columns = {"published": PUBLISHED, "all models": ours, "visited models": among}
    table = pd.DataFrame(columns).loc[ours.index]
    print(table.round(3).to_string(na_rep=""))
    print(f"\nThe {len(visited):,} visited models hold {covered:.0%} of the posterior.")
    sizes = bs.model_size(idata)
    print(f"The mean model has {sizes @ sizes.index:.1f} predictors. The best are:")
    for probability, _, names in bs.top_models(idata, 5).itertuples(index=False):
        print(f"{probability:.2%}  {' '.join(names)}")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure: Any = bs.plot.top_models(idata, models=500, top=20).figure
    figure.savefig(picture, dpi=110)
    print(f"\nSaved {picture}")


if __name__ == "__main__":
    main()
