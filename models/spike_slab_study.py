"""Five spike-and-slab priors on simulated data, beside Korobilis and Shimizu's section 2.11.

The hyperparameters are those of their text. Kuo and Mallick's slab is that of their MATLAB code.
"""

from functools import partial
from typing import Any

import monte_carlo

import bayes_shrink as bs

_lasso = partial(bs.priors.spike_slab_lasso, inclusion=(1, 1))
PRIORS: dict[str, dict[str, Any]] = {
    "SSVS-Lasso-1": {"prior": _lasso(spike="normal", spike_scale=0.01, slab_variance_prior=(1, 1))},
    "SSVS-Lasso-2": {
        "prior": _lasso(spike="proportional", spike_scale=0.01, slab_variance_prior=(1, 1))
    },
    "SSVS-Lasso-3": {"prior": _lasso(spike="laplace", spike_scale=1 / 20, slab_scale=1)},
    "Narisetty-He": {"prior": bs.priors.ssvs(settings="narisetty_he")},
    "Kuo-Mallick": {
        "prior": bs.priors.spike_slab(slab_scale=3, inclusion=(1, 1)),
        "scaling": "independent",
    },
}
PUBLISHED = {
    "SSVS-Lasso-1": [
        (0.14, 0.02, 0.63, 0.0, 5.4),
        (0.23, 0.06, 0.96, 0.0, 5.1),
        (0.52, 0.29, 1.91, 21.0, 4.0),
        (0.12, 0.02, 1.1, 3.4, 4.8),
        (0.15, 0.03, 0.8, 11.5, 5.1),
        (0.24, 0.06, 0.78, 50.3, 5.22),
    ],
    "SSVS-Lasso-2": [
        (0.16, 0.03, 0.7, 0.0, 5.3),
        (0.28, 0.09, 1.15, 0.0, 4.8),
        (0.56, 0.33, 0.98, 39.6, 5.0),
        (0.12, 0.02, 1.1, 4.9, 4.8),
        (0.17, 0.03, 0.7, 15.9, 5.2),
        (0.26, 0.07, 0.71, 60.4, 5.29),
    ],
    "SSVS-Lasso-3": [
        (0.11, 0.01, 0.53, 0.0, 5.4),
        (0.13, 0.02, 0.53, 0.05, 5.4),
        (0.32, 0.12, 1.44, 9.1, 4.5),
        (0.1, 0.01, 1.1, 5.4, 4.8),
        (0.12, 0.02, 1.1, 17.6, 4.8),
        (0.19, 0.04, 0.88, 56.9, 5.12),
    ],
    "Narisetty-He": [
        (0.09, 0.01, 0.31, 0.0, 5.6),
        (0.1, 0.01, 0.39, 0.0, 5.6),
        (0.22, 0.08, 1.95, 0.0, 4.0),
        (0.16, 0.03, 3.4, 2.6, 2.6),
        (0.18, 0.04, 2.2, 14.9, 3.7),
        (0.24, 0.06, 0.91, 82.6, 5.09),
    ],
    "Kuo-Mallick": [
        (0.11, 0.02, 0.49, 0.04, 5.5),
        (0.29, 0.13, 1.07, 20.8, 4.9),
        (0.53, 0.3, 0.09, 91.1, 5.9),
        (0.11, 0.02, 1.2, 8.8, 4.8),
        (0.28, 0.13, 2.9, 29.4, 3.0),
        (0.21, 0.05, 0.76, 93.1, 5.24),
    ],
}
STUDY = monte_carlo.Study("spike_slab", PRIORS, PUBLISHED, ["bias", "mse", "fn", "fp", "tp"])

if __name__ == "__main__":
    monte_carlo.main(STUDY)
