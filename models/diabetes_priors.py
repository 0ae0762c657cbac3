"""Three priors on the 64 diabetes predictors of Efron et al. (2004): which predicts best?"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import bayes_shrink as bs


def main(picture: Path) -> None:
    data = bs.datasets.diabetes(quadratic=True)
    X, y = data.drop(columns="progression"), data["progression"]
    fits = {}
    for prior in ("ridge", "lasso", "horseshoe"):
        print(f"Fitting the {prior}", flush=True)
        fits[prior] = bs.sample(bs.regression(X, y, prior=prior), random_seed=1)

    ranking = bs.compare(fits)
    print("\nLeave-one-out cross-validation, best first")
    print(ranking.round(2).to_string())

    best = ranking.index[0]
    table = bs.summary(fits[best])
    clearest = (table["mean"] / table["sd"]).abs().nlargest(12).index
    print(f"\nThe {best}: the 12 parameters that are furthest from zero, in standard deviations")
    print(table[table.index.isin(clearest)].round(3).to_string())

    bs.plot.coefficients(fits, top=8, standardize=True)
    picture.parent.mkdir(parents=True, exist_ok=True)
    plt.savefig(picture, dpi=110)
    print(f"\nSaved {picture}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/diabetes_priors.png"))
