"""Keywords reach the engine as values, and a wrong one is refused in Python's words."""

import inspect
import pickle
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import spdopt
from spdopt._core import eager

EYE = np.eye(3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_iter": 1.5}, "max_iter must be an integer, not 1.5"),
        ({"max_iter": np.inf}, "max_iter must be an integer, not inf"),
        ({"max_iter": "many"}, 'max_iter must be an integer, not "many"'),
        ({"max_iter": 10**30}, "max_iter must be an integer that fits in 64 bits, not 1e+30"),
        ({"max_iter": 0}, "max_iter must be above 0"),
        ({"max_iter": -1}, "max_iter must be positive, but is -1"),
        ({"tol": True}, "tol must be a number, not True"),
        ({"lam": "best"}, 'lam must be a number or "auto", not "best"'),
        ({"lam": -1}, "lam must be a finite number above 0, but is -1"),
        ({"lam": [1, 2]}, "lam must be one number or one name, not [1, 2]"),
        ({"lam": {}}, "lam must be one number or one name, not {}"),
        ({"skip_bad": 2}, "skip_bad must be True or False, not 2"),
        ({"skip_bad": True}, "skip_bad is not used by"),
        ({"weights": [1]}, "weights is not used by"),
        ({"penalty": 3}, "penalty must be a string, not 3"),
        # What the user wrote is not respelled.
        ({"penalty": "lambda"}, 'unknown penalty "lambda"'),
    ],
)
def test_errors_name_the_keyword(keywords, message):
    with pytest.raises(ValueError, match="^" + re.escape(message)):
        spdopt.solve(EYE, **keywords)


def test_a_required_keyword_cannot_be_none():
    with pytest.raises(ValueError, match=r"^p is required"):
        spdopt.powm(EYE, None)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("function", [spdopt.solve, spdopt.cov])
def test_no_error_speaks_of_flags(function, signals):
    foreign = re.compile("--|strconv|json|lambda|max-iter|half-life|no-center|skip-bad|-step")
    messages = []
    for keyword in list(inspect.signature(function).parameters)[1:]:
        for value in (True, 0, -1, 1.5, np.nan, 10**400, "x", ""):
            try:
                function(signals[0], **{keyword: value})
            except ValueError as error:
                messages.append(str(error))
    assert messages
    assert [message for message in messages if foreign.search(message)] == []


@pytest.mark.parametrize(
    ("keyword", "value", "forms"),
    [
        ("window", 50, [50.0, "50", np.uint8(50), np.float32(50), np.array(50), np.str_("50")]),
        ("half_life", 2.5, ["2.5", np.float16(2.5), np.array(2.5), Fraction(5, 2)]),
        ("half_life", 1e30, [10**30]),
        ("no_center", True, [1, 1.0, np.True_, "true", "True"]),
        ("no_center", False, [0, np.False_, "false"]),
    ],
)
def test_other_forms_of_a_value(signals, keyword, value, forms):
    want = spdopt.cov(signals, **{keyword: value})
    for form in forms:
        assert_array_equal(spdopt.cov(signals, **{keyword: form}), want)


def test_true_does_not_find_the_plan_for_one():
    spdopt.logm(EYE, workers=1)
    with pytest.raises(ValueError, match="workers must be an integer, not True"):
        spdopt.logm(EYE, workers=True)


def test_an_unknown_problem_is_named_before_its_input_is_read(signals):
    frames = [pd.DataFrame(signals[0].T), pd.DataFrame(signals[1].T[:90])]
    with pytest.raises(ValueError, match='unknown problem "studnet"'):
        spdopt.solve(frames, "studnet")


def test_a_released_request_still_runs():
    """A pickled lazy result holds one in each task."""
    released = (
        b"cspdopt._engine\nRequest\n)\x81(dVname\nVfn pow\nsVflags\n(V--workers=1\nV--p=2\ntsb."
    )
    request = pickle.loads(pickle.dumps(pickle.loads(released)))
    np.testing.assert_allclose(eager.run(request, [3 * EYE])[0], 9 * EYE, atol=1e-13)
