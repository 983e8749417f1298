import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx

KIDNEY = lx.datasets.kidney()


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"age": rng.normal(50, 10, 300), "arm": rng.choice(["a", "b", "c"], 300)})
    rate = np.exp(0.03 * (table.age - 50) + 0.5 * (table.arm == "c"))
    return table.assign(time=lx.gen_exponential.rvs(2, rate, random_state=rng))


def test_weibull_regression_matches_survreg():
    # R: survreg(Surv(time1, event1) ~ sex), whose scale is 1/c.
    result = lx.fit(
        stats.weibull_min,
        KIDNEY.data[:, 0],
        event=KIDNEY.event[:, 0],
        covariates={"scale": KIDNEY.covariates["sex"]},
    )
    assert_allclose(list(result.params.values()), [0.96450258, -0.17590167, 1.7022301], rtol=1e-5)
    assert_allclose(list(result.se.values())[1:], [0.7016895, 0.3974672], rtol=1e-4)
    assert_allclose(result.loglik, -118.6880421, atol=1e-6)


def test_z_values_ignore_unit_and_origin(table):
    def z(age):
        result = lx.fit(lx.gen_exponential, table.time, covariates={"lam": age, "alpha": age})
        return [result.params[name] / result.se[name] for name in ("lam:age", "alpha:age")]

    assert_allclose([z(table.age / 1000), z(table.age + 20000)], [z(table.age)] * 2, rtol=1e-5)


def test_formulas_tables_and_arrays_agree(table):
    result = lx.fit(lx.gen_exponential, table.time, covariates={"lam": "age + arm"}, frame=table)
    assert list(result.params) == [
        "alpha",
        "lam:Intercept",
        "lam:age",
        "lam:arm[T.b]",
        "lam:arm[T.c]",
    ]
    for source in (table[["age", "arm"]], np.c_[table.age, table.arm == "b", table.arm == "c"]):
        other = lx.fit(lx.gen_exponential, table.time, covariates={"lam": source})
        assert_allclose(list(other.params.values()), list(result.params.values()))
    assert_allclose(
        other.predict([60, 0, 1]).mean(), result.predict({"age": 60, "arm": "c"}).mean()
    )


def test_predict_codes_new_rows_as_the_fit_did(table):
    result = lx.fit(
        lx.gen_exponential, table.time, covariates={"lam": "scale(age) + C(arm)"}, frame=table
    )
    result = pickle.loads(pickle.dumps(result))
    assert_allclose(result.predict(table).logpdf(table.time).sum(), result.loglik)
    assert_allclose(result.predict(table[5:6]).mean(), result.predict(table).mean()[5])
    assert result.predict(table.iloc[5]).mean() == result.predict(table[5:6]).mean()
    with pytest.raises(ValueError, match="no fitted category"):
        result.predict({"age": 60, "arm": "d"})
    with pytest.raises(ValueError, match="columns"):
        result.predict(table[["age"]])
    with pytest.raises(ValueError, match="use predict"):
        _ = result.dist


def test_predict_for_pairs():
    options = {"covariates": {"p1": "sex"}, "frame": KIDNEY.covariates, "fixed": {"p12": 0.99}}
    result = lx.fit(lx.bivariate_basu_dhar, KIDNEY.data, event=KIDNEY.event, **options)
    male, female = result.predict({"sex": [1, 2]})
    assert male.mean()[0] < female.mean()[0]
    assert_allclose(result.predict({"sex": 2}).mean(), female.mean())


def test_missing_covariates_are_not_dropped(table):
    holed = table.assign(age=table.age.mask(table.index == 7))
    with pytest.raises(ValueError, match=r"age has 1 NaN.*position 7"):
        lx.fit(lx.lindley, table.time, covariates={"theta": "age"}, frame=holed)
