import io
import itertools
import math
import re

import pytest
import sinter
from scipy.stats import binom

from sinterkit.studies.report.curve_styles import decoder_styles
from sinterkit.studies.report.figure_kinds import FIGURES
from sinterkit.studies.report.figures import write_figures
from sinterkit.studies.report.points import curves_over_size, points_of, suppression_factors
from sinterkit.studies.report.rate_figures import draw
from sinterkit.studies.report.table import Report

IDS = itertools.count()


def stats(errors, shots=10**6, decoder="tesseract", discards=0, **metadata):
    return sinter.TaskStats(
        strong_id=f"{next(IDS):08}",
        decoder=decoder,
        json_metadata=metadata,
        shots=shots,
        errors=errors,
        discards=discards,
        seconds=1.0,
    )


def csv_of(one):
    return io.StringIO(f"{sinter.CSV_HEADER}\n{one.to_csv_line()}\n")


def failures(flip, *, rounds, observables=1, shots=10**6):
    """Expected, when each observable flips with this chance in each round."""
    wrong = 0.0
    for _ in range(rounds):
        wrong = wrong * (1 - flip) + (1 - wrong) * flip
    return round(shots * (1 - (1 - wrong) ** observables))


def log_likelihood_ratio(rate, shots, errors):
    return binom.logpmf(errors, shots, rate) - binom.logpmf(errors, shots, errors / shots)


@pytest.mark.parametrize(("rounds", "observables"), [(1, 2), (10, 1), (6, 12)])
def test_the_rate_undoes_rounds_and_observables(rounds, observables):
    errors = failures(0.01, rounds=rounds, observables=observables)
    (point,) = points_of([stats(errors, r=rounds, k=observables)])
    assert point.rate.best == pytest.approx(1 - 0.99**observables, rel=1e-3)
    assert point.rate.low < point.rate.best < point.rate.high


def test_no_failures_give_a_bound_from_the_shots_kept():
    (point,) = points_of([stats(0, shots=3000, discards=2000, r=1)])
    assert (1 - point.rate.high) ** 1000 == pytest.approx(1 / 1000, rel=0.02)


def test_lambda_is_per_round_and_per_two_steps_of_distance():
    flips = {3: 0.016, 5: 0.004, 9: 0.00025, 11: 0}
    points = points_of(stats(failures(flip, rounds=d), d=d, r=d) for d, flip in flips.items())
    factors = suppression_factors(points)
    assert points[0] not in factors
    for point in points[1:3]:
        assert factors[point].best == pytest.approx(4, rel=1e-3)
        assert factors[point].low < 4 < factors[point].high
    assert factors[points[3]].best is None and factors[points[3]].low > 4


@pytest.mark.parametrize("other", [{"p": 0.2}, {"b": "Z"}, {"k": 2}, {"decoder": "bposd"}])
def test_lambda_compares_like_with_like(other):
    common = {"p": 0.1, "b": "X", "k": 1, "r": 3}
    points = points_of([stats(900, d=3, **common), stats(100, d=5, **(common | other))])
    assert not suppression_factors(points)


def test_several_numbers_of_rounds_make_several_curves():
    points = points_of(stats(9, d=d, r=times * d) for d in (3, 5, 7) for times in (1, 3))
    rounds = [[point.rounds for point in curve] for curve in curves_over_size(points).values()]
    assert rounds == [[3, 5, 7], [9, 15, 21]]


def test_different_circuits_of_one_name_are_kept_apart():
    assert len(curves_over_size(points_of([stats(9, d=3, r=3), stats(90, d=3, r=3)]))) == 2


def test_what_is_drawn():
    errors = failures(0.001, rounds=5)
    points = points_of(
        [stats(errors, c="a", q=17, r=5), stats(0, c="a", q=49, r=5), stats(9, c="b", q=9)]
    )
    first, second = draw(points, FIGURES["qubits"]).axes
    assert first.lines[0].get_xydata().tolist() == [[17, pytest.approx(0.001, rel=1e-3)]]
    bar, bound = first.containers
    assert bar.lines[2][0].get_segments()[0][:, 1] == pytest.approx(
        [points[0].rate.low, points[0].rate.high]
    )
    assert bound.lines[0].get_xydata().tolist() == [[49, points[1].rate.high]]
    assert first.get_ylim()[0] < points[1].rate.high
    assert first.get_ylabel().endswith("round") and second.get_ylabel().endswith("shot")


def test_a_decoder_keeps_its_colour_in_any_company():
    names = ["tesseract", *(f"a{number}" for number in range(40))]
    styles = decoder_styles(names)
    assert all(decoder_styles([name])[name]["color"] == styles[name]["color"] for name in names)
    assert len({tuple(style.values()) for style in styles.values()}) == len(names)


def test_all_formats_and_names_that_look_like_formulas(tmp_path):
    name = r"_$\nonsense{$"
    points = points_of(
        stats(9, decoder=name, c=name, code=name + b, b=name + b, q=9, r=1, p=p)
        for p in (0.1, 0.2)
        for b in "XZ"
    )
    assert draw(points, FIGURES["qubits"]).legends[0].get_texts()[0].get_text() == name
    starts = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
    paths = write_figures(points, tmp_path, figures=None, formats=list(starts), note=print)
    assert {path.name for path in paths} == {f"{f}.{end}" for f in FIGURES for end in starts}
    assert all(path.read_bytes().startswith(starts[path.suffix[1:]]) for path in paths)


@pytest.mark.parametrize(("errors", "observables"), [(100, 1), (104, 1), (96, 1), (148, 2)])
def test_a_saturated_point_is_a_lower_bound_without_lambda(errors, observables):
    common = {"shots": 200, "r": 21, "k": observables}
    points = points_of(
        stats(count, d=d, q=d * d, **common) for d, count in [(3, 30), (5, errors), (7, 30)]
    )
    assert not suppression_factors(points)
    rate = points[1].rate
    assert rate.best is None and rate.high is None
    flip = 1 - (1 - rate.low) ** (1 / observables)
    expected = failures(flip, rounds=21, observables=observables) / 10**6
    assert log_likelihood_ratio(expected, 200, errors) == pytest.approx(-math.log(1000), abs=1e-3)
    assert expected < errors / 200

    (axes,) = draw(points, FIGURES["qubits"]).axes
    assert axes.lines[0].get_xdata().tolist() == [9, 49]
    arrow = axes.containers[1].lines[2][0].get_segments()[0][:, 1]
    assert arrow[0] == rate.low < arrow[1] < axes.get_ylim()[1]


def test_more_failures_than_guessing_bound_the_rate_for_any_number_of_observables():
    errors = failures(0.02, rounds=12, observables=12)
    (point,) = points_of([stats(errors, r=12)])
    assert point.rate.best is None and 0.15 < point.rate.low < 1 - 0.98**12


def test_a_few_shots_without_failure_promise_no_more_than_a_coin():
    (point,) = points_of([stats(0, shots=5, r=9)])
    assert (point.rate.best, point.rate.high) == (0, 0.5)


def test_one_round_keeps_its_measured_rate_but_gets_no_lambda_at_saturation():
    points = points_of(stats(510, shots=1000, d=d, r=1) for d in (3, 5))
    assert points[1].rate.best == 0.51 and not suppression_factors(points)


@pytest.mark.parametrize(("errors", "shots"), [(10**6, 10**8), (10**8, 10**9), (10**11, 10**13)])
def test_intervals_keep_their_width_at_large_counts(errors, shots):
    (point,) = points_of([stats(errors, shots=shots)])
    rate = errors / shots
    half_width = math.sqrt(2 * math.log(1000) * rate * (1 - rate) / shots)
    assert point.rate.high - rate == pytest.approx(half_width, rel=0.002)
    assert rate - point.rate.low == pytest.approx(half_width, rel=0.002)


def test_a_table_read_back_from_a_file_is_the_same(capsys):
    written = [stats(9, c="a", q=d * d, own=d, r=d, d=d, p=0.1, k=1) for d in (3, 5)]
    tables = []
    for each in (written, [sinter.read_stats_from_csv_files(csv_of(one))[0] for one in written]):
        print(Report(points_of(each), None, "Λ").as_text())
        tables.append(capsys.readouterr().out)
    assert tables[0] == tables[1]
    assert re.search("decoder +d +r +own +q +shots", tables[0])


def test_tables_name_each_rates_unit(capsys):
    errors = failures(0.01, rounds=5)
    print(
        Report(
            points_of([stats(errors, c="a", d=3, r=5), stats(errors, c="a", d=5)]), None, "Λ"
        ).as_text()
    )
    first, second, _ = capsys.readouterr().out.strip().split("\n\n")
    assert "per round" in first and " 1.000e-02 " in first and " 4.80" not in first
    assert "per round" not in second and " 4.80" in second


@pytest.mark.parametrize("shots", [10**4, 10**7, 10**11])
@pytest.mark.parametrize("factor", [1.03, 0.004, 250])
def test_printed_intervals_hold_the_true_ones_closely(capsys, shots, factor):
    rates = (0.3, 0.3 / factor) if factor > 1 else (0.3 * factor, 0.3)
    points = points_of(
        stats(round(rate * shots), shots=shots, d=d, r=1)
        for d, rate in zip((3, 5), rates, strict=True)
    )
    print(Report(points, None, "Λ").as_text())
    row = capsys.readouterr().out.split("\n\n")[0].splitlines()[-1]
    printed = re.findall(r"([\d.e-]+) +\(?([\d.e-]+) to ([\d.e-]+)", row)
    fits = [points[1].rate, suppression_factors(points)[points[1]]]
    for texts, fit in zip(printed, fits, strict=True):
        best, low, high = map(float, texts)
        assert low <= fit.low < best < fit.high <= high
        assert high - low < 1.5 * (fit.high - fit.low)


def test_tables_show_a_saturated_point_as_a_bound(capsys):
    print(
        Report(
            points_of(stats(n, shots=200, d=d, r=15) for d, n in [(3, 104), (5, 97)]), None, "Λ"
        ).as_text()
    )
    rows = re.findall(r"^tesseract .*", capsys.readouterr().out, re.MULTILINE)
    assert len(rows) == 2
    assert all(re.search(r" > \d.\de-02 +saturated +\S+$", row) for row in rows)


@pytest.mark.parametrize("families", [1, 4])
@pytest.mark.parametrize("letters", ["W" * 9, "i" * 30, "correlated-matching"])
def test_the_legend_and_titles_stay_inside_the_figure(families, letters):
    labels = {"q": 17, "p": 0.001, "noise": "si1000", "b": "X", "gates": "cx", "detectors": "basis"}
    every = itertools.product(range(families), range(6))
    points = points_of([stats(9, decoder=f"{letters}{n}", c=f"c{c}", **labels) for c, n in every])
    figure = draw(points, FIGURES["qubits"])
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert len(legend.get_texts()) == 6
    for artist in [legend, *(axes.title for axes in figure.axes)]:
        extent = artist.get_window_extent()
        assert 0 < extent.x0 < extent.x1 < figure.bbox.width


def test_titles_word_our_labels_and_keep_the_users_as_written():
    ours = stats(9, c="color_code", q=13, noise="si1000", b="Z")
    theirs = stats(9, c="my_$code$", q=13, noise="mine")
    titles = [axes.get_title() for axes in draw(points_of([ours, theirs]), FIGURES["qubits"]).axes]
    assert titles == ["Colour code\nZ basis, SI1000 noise", "my_$code$\nnoise = mine"]
