"""The distributions of y in a regression, by their names in ``family=``."""

from bayes_shrink.families.family import Family
from bayes_shrink.families.gaussian import Gaussian
from bayes_shrink.families.logistic import Logistic
from bayes_shrink.families.student_t import StudentT

FAMILIES: dict[str, Family] = {
    "gaussian": Gaussian(),
    "student_t": StudentT(),
    "logistic": Logistic(),
}
