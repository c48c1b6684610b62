import codecs
from pathlib import Path

import pytest
import stim

from sinterkit import SinterkitError, circuits
from sinterkit.studies.config.study import Budget, RareBudget, read_study

TOP = 'decoders = ["tesseract"]\nmax_shots = 1e3\n'
SURFACE = '[[circuits]]\nfamily = "surface_code"\ndistance = 3\nnoise = "si1000"\np = 0.001\n'
GOOD = TOP + SURFACE
NOISELESS = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=4)
NOISY = circuits.uniform(0.001).apply(NOISELESS)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "study.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_study(path)

    return read


def only(study):
    (entry,) = study.circuits.values()
    return entry


def files(name, more=""):
    return f'{TOP}[[circuits]]\nfiles = "{name}"\n{more}'


def test_stored_names_never_change(read):
    assert list(read(GOOD).circuits) == ["c=surface_code,d=3,r=3,p=0.001,noise=si1000,b=X,q=17,k=1"]


def test_the_detectors_of_one_basis_are_a_point_of_their_own(read):
    whole, half = read(GOOD + 'detectors = ["all", "Basis"]').circuits.values()
    assert whole.metadata == only(read(GOOD)).metadata
    assert half.metadata == whole.metadata | {"detectors": "basis"}
    assert (whole.circuit.num_detectors, half.circuit.num_detectors) == (24, 16)


def test_every_combination_once(read):
    study = read(GOOD.replace("= 3", "= [3, 5]") + 'rounds = [3, "d", "2d"]\nbasis = ["X", "Z"]')
    found = [tuple(entry.metadata[key] for key in "drb") for entry in study.circuits.values()]
    sizes = [(3, 3), (3, 6), (5, 3), (5, 5), (5, 10)]
    assert sorted(found) == [(d, r, basis) for d, r in sizes for basis in "XZ"]


@pytest.mark.parametrize(
    ("family", "lines", "r", "q", "k"),
    [
        ("color_code", 'distance = 5\nnoise = "uniform"', 5, 37, 1),
        ("transversal_cnot", 'distance = 3\nrounds = 2\nnoise = "si1000"', 4, 34, 2),
        ("bivariate_bicycle", 'code = 72\nnoise = "si1000"', 6, 144, 12),
        ("surface_code_capacity", 'distance = 5\nnoise = "depolarizing"', 1, 25, 2),
        ("color_code_capacity", 'distance = 5\nnoise = "bit_flip"', 1, 19, 1),
        (
            "bivariate_bicycle_capacity",
            'code = {x_order = 4, y_order = 4, a = "1 + x", b = "1 + y"}\nnoise = "depolarizing"',
            *(1, 32, 4),
        ),
    ],
)
def test_rounds_qubits_and_observables(read, family, lines, r, q, k):
    entry = only(read(f'{TOP}[[circuits]]\nfamily = "{family}"\np = 0.01\n{lines}'))
    assert [entry.metadata[key] for key in "rqk"] == [r, q, k]


def test_the_generator_gets_the_arguments(read):
    entry = only(read(GOOD + 'rounds = 2\nbasis = "z"\ngates = "cx"'))
    noise = circuits.si1000(0.001)
    expected = circuits.surface_code(distance=3, rounds=2, basis="Z", gates="cx", noise=noise)
    assert str(entry.circuit) == str(expected) and entry.metadata["gates"] == "cx"


def test_tables_override_budgets_and_overlaps_take_the_larger(read):
    study = read(GOOD + "max_errors = 7\n" + SURFACE + "max_shots = 50\nmax_errors = 9\n")
    assert list(study.budgets.values()) == [{"tesseract": Budget(1000, 9)}]


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.replace("\n", "\r\n"),
        GOOD.upper(),
    ],
    ids=["mark", "utf-16", "utf-16-be", "windows", "capitals"],
)
def test_however_it_was_saved(read, content):
    study, plain = read(content), read(GOOD)
    assert (study.circuits, study.budgets) == (plain.circuits, plain.budgets)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD.replace("max_shots", "max_shot"), "'max_shot'.*Did you mean 'max_shots'"),
        (GOOD.replace("distance", "distnce"), "table 1.*'distnce'.*Did you mean 'distance'"),
        (GOOD.replace("tesseract", "teseract"), "Did you mean 'tesseract'"),
        (GOOD.replace("tesseract", "tesseract:bean=3"), "Did you mean 'beam'"),
        (GOOD.replace("surface_code", "surface"), "Did you mean 'surface_code'"),
        (GOOD.replace("si1000", "si100"), "Did you mean 'si1000'"),
        (GOOD.replace("si1000", "depolarizing"), "Choose from: si1000, uniform"),
        (GOOD.replace("0.001", "0.5"), "p from 0 to 0.2"),
        (GOOD.replace("0.001", '"0.001"'), "without quotes"),
        (GOOD.replace("0.001", "nan"), "above 0 and below 1"),
        (GOOD.replace("= 3", "= 1"), "distance must be at least 2"),
        (GOOD.replace("= 3", "= []"), "distance is an empty list"),
        (GOOD.replace("1e3", "true"), "max_shots.*whole number"),
        (GOOD + 'rounds = "half"', "rounds.*'half'"),
        (GOOD + "P = 0.002", "p is given twice"),
        (GOOD + 'figures = ["time"]', "Move it above"),
        (GOOD + "basis = X", r"(?s)line 8.*basis = X"),
        ('figures = ["treshold"]\n' + GOOD, "Did you mean 'threshold'"),
        ("version = 2\nnew_key = 1\n" + GOOD, "Upgrade sinterkit"),
        (SURFACE, "decoders is missing"),
        (TOP, "names no circuits"),
    ],
)
def test_mistakes_are_named(read, content, message):
    with pytest.raises(SinterkitError, match=message):
        read(content)


def test_a_users_file_is_counted_not_trusted(read, tmp_path):
    assert NOISY.num_qubits == 26  # Stim leaves gaps between the 17 indices
    (tmp_path / "C=Mine,D=3,R=4,q=26,k=9.stim").write_text(str(NOISY), encoding="utf-16")
    assert only(read(files("*.stim"))).name == "c=mine,d=3,r=4,q=17,k=1"


def test_noise_and_labels_for_a_users_file(read, tmp_path):
    NOISELESS.to_file(tmp_path / "my $code, v2.stim")
    more = 'rounds = 4\nnoise = "uniform"\np = 0.001\nmetadata = {d = 3}'
    entry = only(read(files("my $code, v2.stim", more)))
    assert entry.name == "c=my_code_v2,d=3,r=4,p=0.001,noise=uniform,q=17,k=1"
    assert entry.circuit == NOISY


def test_a_name_that_counts_half_the_rounds(read, tmp_path):
    circuit = circuits.transversal_cnot(distance=3, rounds=3, noise=circuits.si1000(0.001))
    circuit.to_file(tmp_path / "d=3,r=3.stim")
    with pytest.raises(SinterkitError, match=r"r=3.*6 times"):
        read(files("*.stim"))
    assert only(read(files("*.stim", 'rounds = "2r"'))).metadata["r"] == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (files("noisey.stim"), r"Did you mean 'noisy\.stim'"),
        (files("noisy.stim"), "number of rounds"),
        (files("clean.stim", "rounds = 4"), "has no noise"),
        (files("noisy.stim", "rounds = 4\np = 0.1"), "strength of noise to add"),
        (files("noisy.stim", 'rounds = 4\nmetadata = {c = "../a,b"}'), "file name"),
        (files("noisy*.stim", 'rounds = 4\nmetadata = {c = "a"}'), "Two different circuits"),
    ],
)
def test_mistakes_with_files(read, tmp_path, content, message):
    NOISY.to_file(tmp_path / "noisy.stim")
    circuits.uniform(0.002).apply(NOISELESS).to_file(tmp_path / "noisy_too.stim")
    NOISELESS.to_file(tmp_path / "clean.stim")
    with pytest.raises(SinterkitError, match=message):
        read(content)


MAIN_FAMILIES = ["surface_code", "color_code", "transversal_cnot", "bivariate_bicycle"]


@pytest.mark.parametrize("name", [*MAIN_FAMILIES, "quick", "low_rates"])
def test_shipped_studies_hold_their_family(name):
    study = read_study(Path(__file__).parents[3] / "benchmark_configs" / f"{name}.toml")
    families = {entry.metadata["c"] for entry in study.circuits.values()}
    assert families >= set([name] if name in MAIN_FAMILIES else MAIN_FAMILIES)


def test_a_legacy_code_page_is_read_only_in_comments(read):
    config = f"# Größe 'x\n{GOOD}basis = 'Z' # \"±\n"
    assert only(read(config.encode("cp1252"))) == only(read(config))
    for quotes in ("'", '"', "'''\n", '"""\n'):
        config = f"# é\n{TOP}[[circuits]]\nfiles = {quotes}#é.stim{quotes.strip()}"
        with pytest.raises(SinterkitError, match=f"line {config.count(chr(10)) + 1} is not UTF-8"):
            read(config.encode("cp1252"))


def test_rare_events_are_inherited_and_overlapping_tables_get_the_larger_budget(read):
    assert (read(GOOD).rare_budgets, read(GOOD).shown_as) == ({}, {})
    top = TOP + "rare_events = true\nrare_max_seconds = 90\ntarget_rate = 1e-9\n"
    larger = SURFACE.replace("distance = 3", "distance = 5") + "rare_events = false\n"
    again = SURFACE + "rare_precision = 0.1\nrare_max_seconds = 5\n"
    study = read(top + SURFACE + larger + again)
    assert list(study.rare_budgets.values()) == [RareBudget(0.1, 90)]
    assert study.shown_as == {"target_rate": 1e-9}


@pytest.mark.parametrize(
    "config, words",
    [
        (GOOD + "rare_precision = 0.1", "Add the line rare_events = true"),
        ("rare_precision = 0.1\n" + GOOD, "Add the line rare_events = true"),
        (GOOD + 'rare_events = true\nrare_max_seconds = "60"', "above 0, without quotes"),
        (GOOD + "rare_events = true\nrare_precision = nan", "above 0"),
        (GOOD + "target_rate = 1e-9", "Move it above"),
        ("target_rate = 12\n" + GOOD, "below 1"),
    ],
)
def test_mistakes_about_rare_events(read, config, words):
    with pytest.raises(SinterkitError, match=words):
        read(config)


def test_frontiers_study_of_the_gross_code_has_one_basis():
    study = read_study(Path(__file__).parents[3] / "benchmark_configs" / "frontier_gross.toml")
    assert {entry.circuit.num_detectors for entry in study.circuits.values()} == {936}
