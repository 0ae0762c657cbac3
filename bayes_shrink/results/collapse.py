"""What the models' warnings of a collapsed error variance have in common."""

LEAST_SHARE = 0.25  # of the rows, that the coefficients must leave to measure the variance
CROWDED = 0.75  # coefficients for each row, from which a fit is checked


def sparser_prior(prior: str | None, method: str | None) -> str:
    """Sentences that name a prior under which sigma holds, if it is not the one in use."""
    if prior == "spike_slab":
        return ""
    advice = "If few coefficients matter, use prior='spike_slab'. "
    if method == "nuts":
        advice += "Its point mass needs method='gibbs'. "
        if prior != "horseshoe":
            advice += "Under NUTS, prior='horseshoe' understates sigma less. "
    return advice
