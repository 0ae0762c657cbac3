"""Which family ``family=`` names."""

from bayes_shrink.models.regression.family import Family
from bayes_shrink.models.regression.gaussian import Gaussian
from bayes_shrink.models.regression.logistic import Logistic
from bayes_shrink.models.regression.student_t import StudentT

FAMILIES: dict[str, Family] = {
    "gaussian": Gaussian(),
    "student_t": StudentT(),
    "logistic": Logistic(),
}
