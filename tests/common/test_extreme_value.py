import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode

from bfmodels.common import extreme_value


def test_the_formulas_and_the_slope_hold_far_into_both_tails():
    z, at = pt.dvector(), np.array([-5000, -745, -40.5, -40, -39.5, -3, 0, 0.4, 3, 6])
    log_cdf = extreme_value.log_cdf(z)
    outputs = [extreme_value.log_pdf(z), extreme_value.log_survival(z), log_cdf]
    function = pytensor.function([z], [*outputs, pt.grad(log_cdf.sum(), z)], Mode("py", None))

    def exact(z):
        hazard = mpmath.exp(z)
        cdf = -mpmath.expm1(-hazard)
        return z - hazard, -hazard, mpmath.log(cdf), mpmath.exp(z - hazard) / cdf

    with mpmath.workdps(250):
        expected = np.array([exact(mpmath.mpf(each)) for each in at], dtype=float).T
    np.testing.assert_allclose(function(at), expected, rtol=1e-12, atol=1e-300)
    with np.errstate(over="ignore"):
        *_, value, slope = function([800.0])
    assert (value, slope) == (0, 0)
