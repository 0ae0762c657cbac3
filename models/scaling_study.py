"""Conjugate against independent scaling on simulated data, beside Korobilis and Shimizu's 3.4.

Their text gives no hyperparameters, so these are those of their MATLAB code.
"""

import monte_carlo

import bayes_shrink as bs

_PRIORS = {
    "Student-t": bs.priors.student_t(df=2, global_scale=0.1, learn_global=False),
    "Lasso": bs.priors.lasso(penalty2_prior=(1, 1)),
    "Horseshoe": bs.priors.horseshoe(global_scale=1),
}
PRIORS = {
    f"{name} ({scaling})": {"prior": prior, "scaling": scaling}
    for scaling in ("conjugate", "independent")
    for name, prior in _PRIORS.items()
}
PUBLISHED = {
    "Student-t (conjugate)": [
        (1.77, 0.19, 0.05, 0.1, 0.0, 5.9),
        (0.42, 0.34, 0.18, 0.43, 0.01, 5.5),
        (0.35, 0.35, 0.24, 0.41, 2.79, 5.6),
        (1.65, 0.19, 0.06, 0.77, 0.82, 5.2),
        (0.35, 0.35, 0.2, 1.41, 18.7, 4.6),
        (0.28, 0.46, 0.26, 0.99, 35.6, 5.0),
    ],
    "Lasso (conjugate)": [
        (1.96, 0.18, 0.05, 0.06, 0.0, 5.9),
        (0.69, 0.28, 0.12, 0.18, 0.0, 5.8),
        (0.66, 0.78, 0.71, 0.74, 2.86, 5.2),
        (1.78, 0.19, 0.06, 0.72, 0.54, 5.3),
        (0.52, 0.29, 0.14, 1.11, 15.5, 4.7),
        (0.47, 0.5, 0.29, 0.53, 49.6, 5.4),
    ],
    "Horseshoe (conjugate)": [
        (2.35, 0.19, 0.05, 0.07, 0.0, 5.9),
        (1.05, 0.26, 0.11, 0.19, 0.0, 5.8),
        (0.92, 0.66, 0.63, 0.46, 12.0, 5.5),
        (2.16, 0.19, 0.06, 0.72, 0.62, 5.3),
        (0.9, 0.27, 0.12, 0.92, 14.5, 5.1),
        (0.75, 0.55, 0.34, 0.33, 53.6, 5.6),
    ],
    "Student-t (independent)": [
        (2.99, 0.19, 0.05, 0.09, 0.0, 5.9),
        (2.01, 0.3, 0.15, 0.35, 0.01, 5.6),
        (3.88, 1.52, 2.43, 0.03, 68.6, 5.9),
        (2.99, 0.19, 0.06, 0.61, 1.22, 5.4),
        (1.85, 0.3, 0.14, 0.81, 22.8, 5.2),
        (3.5, 0.65, 0.46, 0.34, 70.6, 5.6),
    ],
    "Lasso (independent)": [
        (2.86, 0.18, 0.05, 0.05, 0.0, 6.0),
        (2.02, 0.25, 0.1, 0.15, 0.0, 5.8),
        (2.59, 1.42, 2.12, 0.01, 68.9, 5.9),
        (2.86, 0.19, 0.06, 0.67, 0.59, 5.4),
        (1.89, 0.26, 0.11, 0.56, 17.1, 5.4),
        (2.28, 0.65, 0.45, 0.21, 71.1, 5.7),
    ],
    "Horseshoe (independent)": [
        (2.93, 0.19, 0.05, 0.08, 0.0, 5.9),
        (2.28, 0.26, 0.11, 0.19, 0.0, 5.8),
        (3.27, 1.43, 2.17, 0.01, 61.1, 5.9),
        (2.96, 0.2, 0.06, 0.76, 0.49, 5.2),
        (2.2, 0.27, 0.11, 0.42, 17.0, 5.6),
        (2.79, 0.65, 0.45, 0.23, 66.1, 5.7),
    ],
}
STUDY = monte_carlo.Study("scaling", PRIORS, PUBLISHED, ["sigma2", "bias", "mse", "fn", "fp", "tp"])

if __name__ == "__main__":
    monte_carlo.main(STUDY)
