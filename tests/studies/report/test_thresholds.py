"""The finite-size fit, on made-up statistics whose threshold is known."""

import itertools

import numpy as np
import pytest
import sinter

from sinterkit import Results


def made_up(rate_of, sizes, strengths, shots, random):
    return Results(
        sinter.TaskStats(
            strong_id=f"{d} {p}",
            decoder="any",
            json_metadata={"d": d, "p": float(p), "q": d * d, "r": 1},
            shots=shots,
            errors=int(random.binomial(shots, rate_of(d, p))),
            seconds=1,
        )
        for d, p in itertools.product(sizes, strengths)
    )


def sigmoid(x):
    return 0.5 / (1 + 2.5 * np.exp(-x))


# None of these is of the fit's own form. Each takes d and p over the threshold.
FORMS = {
    "sigmoid": lambda d, r: sigmoid(2 * (r - 1) * d ** (1 / 1.5)),
    "power": lambda d, r: (1 - np.exp(-0.2 * r ** ((d + 1) / 2))) / 2,
    "drift": lambda d, r: sigmoid(2 * (r - 1) * d ** (1 / 1.5) + 1.2 / d**1.3),
}


@pytest.mark.property
@pytest.mark.parametrize("form", FORMS)
def test_nine_intervals_in_ten_cover_the_threshold(form):
    covers, widths = [], []
    for seed in range(40):
        random = np.random.default_rng(seed)
        truth, sizes = 10 ** random.uniform(-2.5, -1), [5, 7, 9, 13, 17][: random.integers(3, 6)]
        ratios = np.linspace(
            random.uniform(0.7, 0.9), random.uniform(1.15, 1.3), random.integers(5, 9)
        )
        shots = int(10 ** random.uniform(3.5, 5.5))

        def rate_of(d, p, truth=truth):
            return FORMS[form](d, p / truth)

        (found,) = made_up(rate_of, sizes, truth * ratios, shots, random).thresholds()
        if found.p is not None:
            covers.append(found.low <= truth <= found.high)
            widths.append(found.high / found.low)
    assert len(covers) >= 34 and np.mean(covers) >= 0.9 and np.median(widths) < 1.1


@pytest.mark.parametrize(
    "rate_of, words",
    [
        (lambda d, p: FORMS["power"](d, p / 0.02), "Add higher values of p"),
        (lambda d, p: FORMS["power"](d, p / 0.006), "Add lower values of p"),
        (lambda d, p: FORMS["power"](d, p / 0.01) * (1 + np.sin(4000 * p * d) / 9), "fit is poor"),
    ],
)
def test_without_a_clean_crossing_there_is_a_sentence_and_no_number(rate_of, words):
    strengths = np.linspace(0.008, 0.012, 7)
    results = made_up(rate_of, [3, 5, 7], strengths, 10**6, np.random.default_rng(0))
    (found,) = results.thresholds()
    assert (found.p, found.low, found.high) == (None, None, None)
    assert words in found.remark and words in " ".join(repr(results).split())


def test_the_table_and_the_figure_show_it_and_each_distance_has_its_colour():
    strengths, random = np.linspace(0.08, 0.12, 5), np.random.default_rng(0)
    results = made_up(lambda d, p: FORMS["power"](d, p / 0.1), [3, 5, 7], strengths, 10**5, random)
    number = str(results.thresholds()[0]).split()[1]
    (axes,) = results.plot("threshold").axes
    texts = [
        text.get_text() for text in axes.figure.findobj(lambda each: hasattr(each, "get_text"))
    ]
    assert number in repr(results) and any(number in text for text in texts)
    assert len({line.get_color() for line in axes.lines if len(line.get_xdata()) == 5}) == 3
