"""The picture in the guide to priors: what six of them believe, and what each does to an effect."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import bayes_shrink as bs

P = bs.priors
PRIORS = {
    "ridge": P.ridge(global_scale=1),
    "lasso": P.lasso(penalty=1),
    "student_t": P.student_t(global_scale=1),
    "horseshoe": P.horseshoe(global_scale=0.3),
    "spike_slab": P.spike_slab(slab_scale=3, inclusion=0.3),
    "pmom": P.pmom(slab_scale=2, inclusion=0.3),
}


def main(picture: Path) -> None:
    figure, (centre, tails, means) = plt.subplots(1, 3, figsize=(12, 4.4), layout="constrained")
    bs.plot.prior_densities(PRIORS, ax=(centre, tails))
    bs.plot.shrinkage_profiles(PRIORS, kind="posterior_mean", ax=means)
    means.set_title("What is left of an estimate")
    tails.get_legend().remove()
    means.get_legend().remove()
    figure.legend(tails.get_lines(), PRIORS, loc="outside upper center", ncols=6, frameon=False)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=90)
    print(f"Saved {picture}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/prior_gallery.png"))
