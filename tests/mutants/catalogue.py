"""The errors to plant. Each is a slip that leaves the draws looking reasonable."""

from typing import NamedTuple


class Mutant(NamedTuple):
    name: str
    description: str
    file: str
    """Its path within the package."""
    old: str
    """Text that occurs exactly once in the file."""
    new: str
    tests: list[str]
    """The default tests to try, in this order."""


def cases_of(file, test="test_invariance"):
    """A function that gives the node ids of some cases of this test."""
    return lambda *cases: [f"tests/{file}.py::{test}[{case}]" for case in cases]


def whole(file, test):
    return [f"tests/{file}.py::{test}"]


regression = cases_of("models/regression/test_calibration")
regression_truth = cases_of("models/regression/test_calibration", "test_outside_truth")
published_truth = cases_of("models/regression/published/test_exact", "test_outside_truth")
linear_alone = cases_of(
    "blocks/test_linear", "test_a_move_of_the_local_variances_alone_keeps_the_prior"
)
INDICATORS = "priors/selection/test_indicators"
ACTIVE = "priors/selection/test_active_set_calibration"
active = cases_of(ACTIVE)
non_local_truth = cases_of(ACTIVE, "test_nonlocal_enumeration")
clusters_truth = cases_of(ACTIVE, "test_enumeration_of_partitions")
GROUP_LASSO = "priors/structured/test_group_lasso"
volatility = cases_of("blocks/test_volatility")
family = cases_of("families/test_calibration")
COMPOSED = "compose/test_calibration"
composed_family = cases_of(COMPOSED, "test_every_family_with_group_effects")
family_truth = cases_of("families/test_calibration", "test_outside_truth")
var = cases_of("models/var/test_calibration")
tvp = cases_of("models/tvp/test_calibration")
tvp_truth = cases_of("models/tvp/test_truth", "test_gibbs_agrees_with_importance_sampling")
factor = cases_of("models/factor/test_calibration")
factor_truth = cases_of(
    "models/factor/test_truth",
    "test_the_posterior_is_that_of_importance_sampling_from_the_definition",
)
quantile = cases_of("models/quantile/test_calibration")
TREATMENT = "models/treatment/test_calibration"
treatment = cases_of(TREATMENT)

MUTANTS = [
    Mutant(
        "linear-noise-shape",
        "The shape of the error variance is too small by a half.",
        "blocks/linear/conditionals.py",
        "shape = 0.5 * problem.n_obs - noise_law[0]",
        "shape = 0.5 * (problem.n_obs - 1) - noise_law[0]",
        regression("scans alone"),
    ),
    Mutant(
        "linear-global-shape",
        "The shape of the global variance is too large by a half.",
        "blocks/linear/conditionals.py",
        "rng.standard_gamma(0.5 * count))",
        "rng.standard_gamma(0.5 * (count + 1)))",
        regression_truth("ridge-conjugate") + regression("ridge, conjugate, 9 x 4"),
    ),
    Mutant(
        "linear-interweaving-hazard",
        "The chance that a coefficient counts as small is left out of the target.",
        "blocks/linear/interweaving.py",
        "hazard + 0.5 * precision",
        "0.5 * precision",
        regression("scans alone"),
    ),
    Mutant(
        "linear-swap-determinant",
        "The swap leaves out one of the pair's two determinants.",
        "blocks/linear/swap.py",
        "math.log(first * second)",
        "math.log(first)",
        linear_alone("swap"),
    ),
    Mutant(
        "linear-core-scaling",
        "The core forgets that a conjugate prior is scaled by the error variance.",
        "blocks/linear/core.py",
        "prior_unit(problem, current.noise) * scales.global_variance",
        "scales.global_variance",
        linear_alone("core"),
    ),
    Mutant(
        "linear-joint-rows",
        "The marginal likelihood counts one row too few.",
        "blocks/linear/joint.py",
        "problem.n_obs * math.log(noise)",
        "(problem.n_obs - 1) * math.log(noise)",
        whole("blocks/test_linear", "test_the_marginal_likelihood_is_the_normal_density_of_y"),
    ),
    Mutant(
        "linear-bhattacharya-root",
        "The replica's errors are scaled by their variance, and not by its root.",
        "blocks/linear/bhattacharya.py",
        "gap[i] -= math.sqrt(noise) *",
        "gap[i] -= noise *",
        regression("Bhattacharya alone", "normal, independent, 4 x 6"),
    ),
    Mutant(
        "selection-scan-size",
        "An included predictor counts itself among the others in its prior odds.",
        "blocks/selection/scan.py",
        "size - included[k])",
        "min(size, included.size - 1))",
        whole(INDICATORS, "test_the_scans_alone_match_enumeration"),
    ),
    Mutant(
        "selection-exchange-weight",
        "The exchange weighs a rival by its precision from before the holder left.",
        "blocks/selection/collapsed.py",
        "own = pivot if b == a else table[b, b] + row[b] ** 2 * pivot",
        "own = pivot if b == a else table[b, b]",
        whole(INDICATORS, "test_an_exchange_is_the_gibbs_step_that_it_claims_to_be"),
    ),
    Mutant(
        "non-local-mixture-weights",
        "The weights in the density of the defensive proposal add up to 1.1.",
        "blocks/active/moment_slab.py",
        "_DEFENSIVE * (math.exp(factors) - density)",
        "_DEFENSIVE * math.exp(factors)",
        whole(ACTIVE, "test_the_weights_of_the_proposals_average_to_the_evidence"),
    ),
    Mutant(
        "non-local-noise-shape",
        "The shape of the error variance is too small by a half.",
        "blocks/active/variances.py",
        "0.5 * problem.n_obs",
        "0.5 * (problem.n_obs - 1)",
        non_local_truth("pmom-independent") + active("pmom, wide, Yuan-Lin"),
    ),
    Mutant(
        "clusters-concentration",
        "The shape of the concentration is too large by a half.",
        "blocks/active/clusters.py",
        "shape += clusters - 1.0",
        "shape += clusters - 0.5",
        clusters_truth("conjugate") + active("dp, tall, one each"),
    ),
    Mutant(
        "averaging-noise-shape",
        "The shape of the error variance is too small by a half.",
        "blocks/averaging/sweep.py",
        "rng.standard_gamma(noise.shape)",
        "rng.standard_gamma(noise.shape - 0.5)",
        whole("priors/selection/test_g_prior", "test_sigma_agrees_with_the_covariance_of_y"),
    ),
    Mutant(
        "averaging-table-size",
        "The integral over g counts the intercept in the size of a model.",
        "blocks/averaging/g_table.py",
        "np.arange(largest + 1)",
        "np.arange(1, largest + 2)",
        whole(
            "models/regression/exact/test_enumeration",
            "test_every_weight_against_the_covariance_of_y",
        ),
    ),
    Mutant(
        "volatility-jacobian",
        "The step of the persistence and the scale together has no Jacobian.",
        "blocks/volatility/update.py",
        "scale * growth, math.log(growth)",
        "scale * growth, 0.0",
        whole("blocks/test_volatility", "test_each_step_gives_its_own_jacobian"),
    ),
    Mutant(
        "volatility-centred-shape",
        "The shape of the scale in the centred step is too large by a half.",
        "blocks/volatility/update.py",
        "rng.standard_gamma(0.5 * (size - 1))",
        "rng.standard_gamma(0.5 * size)",
        volatility("prior3-moves3"),
    ),
    Mutant(
        "statespace-smoother-root",
        "The replica's errors are scaled by their variance, and not by its root.",
        "blocks/statespace/kalman.py",
        "math.sqrt(system.noise[t]) * rng",
        "system.noise[t] * rng",
        whole("blocks/test_statespace", "test_the_smoother_draws_from_the_posterior"),
    ),
    Mutant(
        "statespace-column-date",
        "The backward draw takes the variance of the step before, for the step after.",
        "blocks/statespace/column.py",
        "variance = share * variances[t + 1]",
        "variance = share * variances[t]",
        whole("blocks/test_statespace", "test_a_lone_column_is_drawn_from_its_posterior"),
    ),
    Mutant(
        "loadings-unused-values",
        "The values behind an anchor's loadings are drawn without their local variance.",
        "blocks/loadings/tiles.py",
        "math.sqrt(tiles.global_variance[tile] * tiles.local[tile, at])",
        "math.sqrt(tiles.global_variance[tile])",
        factor("overall, anchors"),
    ),
    Mutant(
        "loadings-gamma-shape",
        "The shape of each multiplicative gamma increment is too small by a half.",
        "priors/loadings/multiplicative_gamma.py",
        "0.5 * series * (size - h)",
        "0.5 * (series * (size - h) - 1)",
        factor("multiplicative_gamma") + factor_truth("multiplicative_gamma"),
    ),
    Mutant(
        "horseshoe-half",
        "The scale of a local variance has the squared coefficient without its half.",
        "priors/continuous/horseshoe.py",
        "mixing + 0.5 * coef[j] ** 2",
        "mixing + coef[j] ** 2",
        regression_truth("horseshoe-conjugate") + regression("scans alone"),
    ),
    Mutant(
        "lasso-count",
        "The penalty counts the intercept among the shrunk coefficients.",
        "priors/continuous/lasso.py",
        "law, coef.size, norm)",
        "law, coef.size + 1, norm)",
        whole(
            "models/regression/test_calibration",
            "test_the_lassos_own_draw_of_its_penalty_keeps_the_prior",
        ),
    ),
    Mutant(
        "inclusion-shape",
        "The first shape of the inclusion probability is too large by a half.",
        "priors/selection/indicators.py",
        "rng.standard_gamma(law[0] + size)",
        "rng.standard_gamma(law[0] + size + 0.5)",
        regression("selection, scans alone", "selection, one predictor"),
    ),
    Mutant(
        "group-lasso-count",
        "The penalty counts the groups, where it should count the coefficients.",
        "priors/structured/group_lasso.py",
        "law, coef.size, norm)",
        "law, sizes.size, norm)",
        whole(GROUP_LASSO, "test_invariance") + whole(GROUP_LASSO, "test_outside_truth"),
    ),
    Mutant(
        "polya-gamma-tilt",
        "The tilt below the cut has lost its square.",
        "numerics/polya_gamma.py",
        "< 0.5 * c * c * x",
        "< 0.5 * c * x",
        whole("numerics/test_polya_gamma", "test_moments_and_laplace_transform"),
    ),
    Mutant(
        "gig-envelope",
        "The area of the envelope's left tail ignores that tail's slope.",
        "numerics/variates.py",
        "left / left_fall * math.exp(-left_fall)",
        "left * math.exp(-left_fall)",
        whole("numerics/test_variates", "test_gig_variates_hold_at_random_extremes")
        + whole("numerics/test_variates", "test_gig_variates_are_scipys"),
    ),
    Mutant(
        "student-t-weight-shape",
        "The shape of each row's weight is too small by a half.",
        "families/student_t.py",
        "rng.standard_gamma(0.5 * (nu + 1.0))",
        "rng.standard_gamma(0.5 * nu)",
        family_truth("student_t-normal") + family("student_t, normal, tall"),
    ),
    Mutant(
        "student-t-nu-jacobian",
        "The step on the log of nu has no Jacobian.",
        "families/student_t.py",
        "return laws.log_density(law, nu) +",
        "return laws.log_density(law, nu) - math.log(nu) +",
        family_truth("student_t-normal") + family("student_t, normal, tall"),
    ),
    Mutant(
        "logistic-jacobian",
        "The Jacobian of the rescaling counts one coefficient too few.",
        "families/logistic.py",
        "+ count * step",
        "+ (count - 1) * step",
        whole(
            "families/test_calibration",
            "test_the_rescaling_alone_keeps_the_posterior_along_its_ray",
        ),
    ),
    Mutant(
        "park-casella-shape",
        "The shape of the squared penalty is too small by a half.",
        "models/regression/published/park_casella.py",
        "local.size - law[0]",
        "local.size - law[0] - 0.5",
        published_truth("park_casella-conjugate", "park_casella-independent"),
    ),
    Mutant(
        "makalic-schmidt-shape",
        "The shape of the global variance lacks the half that its prior adds.",
        "models/regression/published/makalic_schmidt.py",
        "0.5 * (count + 1)",
        "0.5 * count",
        published_truth("makalic_schmidt-conjugate"),
    ),
    Mutant(
        "var-wishart-shape",
        "The inverse Wishart has one degree of freedom too few.",
        "models/var/moves/covariance.py",
        "new.variance[i, 0] = scale / rng.standard_gamma(0.5 * system.n_obs",
        "new.variance[i, 0] = scale / rng.standard_gamma(0.5 * (system.n_obs - 1)",
        var("reduced, equations alone"),
    ),
    Mutant(
        "var-tightness-shape",
        "The squares that stay as the tightness moves have a shape too large by a half.",
        "models/var/moves/group_scales.py",
        "laws.gamma(0.5, 0.5)",
        "laws.gamma(1.0, 0.5)",
        var("reduced, Minnesota, ragged"),
    ),
    Mutant(
        "var-missing-prior-mean",
        "A missing value does not act on the next date through the prior's mean.",
        "models/var/moves/unknowns.py",
        "-missing.own_mean[j] * effects[0, j, i]",
        "0.0",
        var("reduced, Minnesota, ragged"),
    ),
    Mutant(
        "tvp-noise-shape",
        "The shape of the error variance is too small by a half.",
        "models/tvp/moves/noise.py",
        "shape, scale = -errors.error_law[0],",
        "shape, scale = -errors.error_law[0] - 0.5,",
        tvp_truth("random_walk") + tvp("random_walk"),
    ),
    Mutant(
        "tvp-persistence-jacobian",
        "The step on the log odds of the persistence lacks one factor of its Jacobian.",
        "models/tvp/moves/relevance.py",
        "log_ratio += second * math.log(",
        "log_ratio += (second - 1.0) * math.log(",
        tvp("normal_gamma_ar"),
    ),
    Mutant(
        "factor-expansion-order",
        "The order of the rescaling's GIG variate is too large by a half.",
        "models/factor/moves/expansion.py",
        "0.5 * (free - n_obs)",
        "0.5 * (free - n_obs + 1)",
        whole("models/factor/test_calibration", "test_the_expansion_alone_keeps_the_prior"),
    ),
    Mutant(
        "factor-anchor-jacobian",
        "The rescaling of a factor has no Jacobian for its anchor.",
        "models/factor/moves/columns.py",
        "anchors * math.log(change) - anchored * change",
        "-anchored * change",
        factor("by factor, anchors, raw units") + factor_truth("anchors"),
    ),
    Mutant(
        "quantile-scale-jacobian",
        "The change from sigma^2 to 1 / sigma is off by one power.",
        "models/quantile/sampler.py",
        "y.size - 2.0 * law[0]",
        "y.size - 1.0 - 2.0 * law[0]",
        quantile("the mixture alone", "the lines alone"),
    ),
    Mutant(
        "quantile-lines-half",
        "The prior's square along a line has lost its half.",
        "models/quantile/lines.py",
        "linear, 0.5 * quadratic)",
        "linear, quadratic)",
        quantile("the lines alone"),
    ),
    Mutant(
        "treatment-shear-prior",
        "The precision of the shear leaves out the prior of the outcome's coefficient.",
        "models/treatment/sampler.py",
        "precision += slope * slope / variances[k]",
        "pass",
        whole(TREATMENT, "test_invariance_where_the_shear_matters"),
    ),
    Mutant(
        "treatment-theta-weight",
        "A favoured control in the slab counts in full towards theta.",
        "models/treatment/weighted_lasso.py",
        "up += powers[j]",
        "up += 1.0",
        whole(TREATMENT, "test_the_weighted_lasso_agrees_with_importance_sampling")
        + treatment("antonelli"),
    ),
    Mutant(
        "composed-slice-determinant",
        "A slice step counts half of the Jacobian of the whitened effects.",
        "compose/slices.py",
        "height -= factorise(",
        "height -= 0.5 * factorise(",
        composed_family("student_t"),
    ),
    Mutant(
        "composed-scale-compensation",
        "The global variance takes up a change of scale without its prior's consent.",
        "compose/slices.py",
        "growth[k] * shrunk.global_variance[k])",
        "shrunk.global_variance[k])",
        whole(COMPOSED, "test_a_global_variance_that_takes_up_a_change_of_scale"),
    ),
    Mutant(
        "composed-count-correction",
        "The correction for counts takes out too little of the stand-in.",
        "compose/correction.py",
        "+ 0.5 * z * z",
        "+ 0.4 * z * z",
        composed_family("poisson", "negative binomial"),
    ),
    Mutant(
        "composed-probit-weight",
        "Several trials of a probit count as one.",
        "families/probit.py",
        "else linear), trials",
        "else linear), min(trials, 1.0)",
        composed_family("binomial probit"),
    ),
]
