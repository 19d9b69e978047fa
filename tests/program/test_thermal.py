"""Thermal radiation, against published tables, closed forms and the diffusion limit."""

import numpy as np
import pytest

from harness import FACES, METHODS, PRM, as_points, mirrors, slow
from ranksweep_post.result import Result
from thermal_solver import ThermalProblem, cell_edges

BENCHMARKS = PRM / "benchmarks"
# Bennett and McClarren (arXiv:2301.02596): the flux and the material energy at each probe.
SU_OLSON = {
    1: [(0.643151, 0.271307), (0.447114, 0.188264), (0.036471, 0.006250), (0, 0)],
    10: [(2.235815, 2.111923), (1.860758, 1.742967), (0.987815, 0.889908), (0.096453, 0.076146)],
    31.6228: [(0.690187, 0.704991), (0.681168, 0.695320), (0.646922, 0.658685),
              (0.369659, 0.367269)]}
SU_OLSON_NONLINEAR = {1: [(0.563683, 0.354022), (0.034228, 0.006872)],
                      10: [(1.968320, 2.574610), (0.562958, 1.685160)]}
WAVE = dict(problem="thermal", radiation_constant=1, speed=3, scattering=0.5, x_cells=6, y_cells=4,
            absorption="2 / (0.1 + T^2)", material_energy="T + T^3", initial_temperature=0.3,
            x_lower="black body 1 + 0.2 * t", end_time=0.6, steps=6, azimuthal_angles=8,
            polar_angles=4, probes="-0.8, 0.1; 0, 0.7", lines="-1, 0 : 1, 0 : 5")
GROUPS = dict(group_edges="0.01, 0.5, 2, 6, 30")


def at_time(run, time, names):
    steps = run.table("steps.csv")
    (row,) = np.flatnonzero(np.isclose(steps["time"], time, rtol=1e-12, atol=0))
    return np.array([steps[name][row] for name in names])


def assert_physical(run, drive=np.inf, tolerance=1e-6):
    assert run.table("steps.csv")["energy_imbalance"].max() <= 10 * tolerance
    assert 0 <= run["temperature"]["min"] and run["temperature"]["max"] <= 1.01 * drive


@pytest.mark.parametrize("name, table, probes, energy", [
    ("su-olson", SU_OLSON, [1, 2, 3, 4], lambda t: t**4),
    slow("su-olson-nonlinear", SU_OLSON_NONLINEAR, [1, 3], lambda t: 0.03 * t / 0.0137225)])
def test_su_and_olson(program, name, table, probes, energy):
    run = program.run(BENCHMARKS / f"{name}.prm")
    for time, values in table.items():
        flux, temperature = (at_time(run, time, [f"{column}_{i}" for i in probes])
                             for column in ("probe", "temperature"))
        assert np.abs(np.transpose([flux, energy(temperature)]) - values).max() <= 1e-3
    assert_physical(run)
    assert run["energy"]["gained"] == pytest.approx(5, rel=1e-9)


def test_relaxation_is_of_second_order(program):
    names = "temperature_1", "radiation_temperature_1"
    run = program.run(BENCHMARKS / "relaxation.prm")
    assert at_time(run, 3e-5, names) == pytest.approx([0.512640928, 0.978811055], abs=1e-4)
    assert at_time(run, 1e-4, names) == pytest.approx([0.710048243, 0.937967238], abs=1e-4)
    assert at_time(run, 1e-3, names) == pytest.approx([0.894324233] * 2, abs=1e-6)
    coarse, fine = (program.run(BENCHMARKS / "relaxation.prm", end_time=1e-4, steps=steps,
                                tolerance=1e-10)["temperature"]["probes"][0] - 0.710048243
                    for steps in (20, 40))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)


def front_of(run):
    line = run.table("line-1.csv")
    return line["x"][line["temperature"] > 0.3].max()


@pytest.mark.parametrize("entries, bound", [
    ({}, 0.03), (dict(x_cells=25), 0.08), (dict(step_control="fixed", steps=5), 0.03),
    (dict(step_control="fixed", steps=100, x_cells=25, output_times=""), 0.08),
    (dict(degree=2, x_cells=50), 0.03), slow(dict(degree=3, x_cells=50), 0.03)], ids=str)
def test_the_marshak_wave(program, entries, bound):
    run = program.run(BENCHMARKS / "marshak-wave.prm", **entries)
    assert front_of(run) == pytest.approx(0.14596, rel=bound)
    assert_physical(run, drive=1)


def test_a_wave_crosses_hanging_faces_at_an_angle(program):
    """The hanging faces at the probes must leave the temperature free to vary along them."""
    problem = dict(dimension=2, x_planes="0, 0.1", y_planes="0, 0.1", y_lower="reflecting",
                   x_lower="black body 1 - 5 * y", probes="0.025, 0.02; 0.025, 0.03",
                   end_time=3, steps=15, step_control="fixed", output_times="", lines="",
                   polar_angles=4, azimuthal_angles=8, absorption=1000, initial_temperature=0.5)
    meshes = dict(x_cells=16, y_cells=16), dict(x_cells=8, y_cells=8, levels="x < 0.025")
    fine, mixed = (program.run(BENCHMARKS / "marshak-wave.prm", **problem | mesh)
                   for mesh in meshes)
    assert mixed["temperature"]["probes"] == pytest.approx(fine["temperature"]["probes"], abs=0.01)
    assert_physical(mixed, drive=1)


def test_larsen(program):
    run = program.run(BENCHMARKS / "larsen.prm")
    assert run["total_iterations"] <= 30 * run["time"]["steps"]
    assert_physical(run, drive=1)


def assert_independent_temperatures(program, name, problem, end_time, steps, bound, **entries):
    """The mean temperature of every cell, after a few long steps of a benchmark."""
    run = program.run(BENCHMARKS / f"{name}.prm", steps=steps, scheme="backward euler",
                      probes=as_points(problem.cell_centres()), **entries)
    exact = problem.cell_means(problem.temperatures(end_time, steps))
    assert run["temperature"]["probes"] == pytest.approx(exact, rel=bound)


def test_the_temperatures_of_larsens_problem(program):
    """The bound allows for the program's short rule for the means of the opacity."""
    def absorption(x, temperature, energy):
        return np.where((x > 2) & (x < 3), 1000, 1) * -np.expm1(-energy / temperature) / energy**3

    problem = ThermalProblem(
        axes=[cell_edges([0, 2, 3, 4], [20, 50, 10])], angles=(16, 8), absorption=absorption,
        heat_capacity=lambda x: np.full_like(x, 0.05109), drive=np.ones_like,
        initial_temperature=0.001, group_edges=np.logspace(-5, 3, 21))
    assert_independent_temperatures(program, "larsen", problem, 0.9, 9, bound=1e-3,
                                    group_edges=", ".join(map(repr, problem.group_edges.tolist())))


def test_the_temperatures_of_the_crooked_pipe_on_a_coarse_mesh(program):
    """The published values are for cylinders, and no reference here."""
    def in_pipe(x, y):
        return ((y < 0.5) | (y < 1.5) & (x > 2.5) & (x < 4.5)) & ~((x > 3) & (x < 4) & (y < 1))

    x_planes = [0, 2.35, 2.44, 2.5, 3, 3.06, 3.15, 3.85, 3.94, 4, 4.5, 4.56, 4.65, 7]
    y_planes = [0, 0.5, 0.56, 0.65, 0.85, 0.94, 1, 1.5, 1.56, 1.65, 2]
    x_cells, y_cells = [2] + [1] * 11 + [2], [1] * 10
    problem = ThermalProblem(
        axes=[cell_edges(x_planes, x_cells), cell_edges(y_planes, y_cells)], angles=(8, 4),
        absorption=lambda x, y, temperature, energy: np.where(in_pipe(x, y), 0.2, 2000),
        heat_capacity=lambda x, y: np.where(in_pipe(x, y), 0.001, 1),
        drive=lambda x, y: np.where(y < 0.5, 0.5, 1e-9), initial_temperature=0.05)
    assert_independent_temperatures(
        program, "crooked-pipe", problem, 100, 5, bound=1e-5, tolerance=1e-7, step_control="fixed",
        output_times="", azimuthal_angles=8, polar_angles=4,
        x_cells=", ".join(map(str, x_cells)), y_cells=", ".join(map(str, y_cells)))


@pytest.mark.slow
def test_the_crooked_pipe(program):
    local = program.run(BENCHMARKS / "crooked-pipe.prm", threads=2)
    assert_physical(local, drive=0.5, tolerance=1e-5)
    assert local["low_rank"]["largest_compression"] <= 0.1
    # The heat has come round the block, and falls along the pipe.
    assert np.all(np.diff([0.5, *local["temperature"]["probes"], 0.05 * 1.01]) < 0)


@pytest.mark.parametrize("mesh, n_probes, bound", [
    (dict(x_cells="2, 1, 2, 1, 1, 1, 2, 1, 2, 1, 2, 1, 1", azimuthal_angles=16, polar_angles=8,
          y_cells="8, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1, 8"), 2, 0.05),
    slow({}, 2, 0.015), slow(dict(levels=1), 5, 0.06)], ids=["coarse", "as shipped", "fine"])
def test_the_crooked_pipe_in_a_cylinder(program, mesh, n_probes, bound):
    """Gentile (2001)."""
    published = {10.17: [0.455, 0.263, 0.072, 0.050, 0.050],
                 30.46: [0.466, 0.296, 0.164, 0.090, 0.050],
                 99.42: [0.471, 0.324, 0.230, 0.191, 0.097]}
    full, local = (program.run(BENCHMARKS / "crooked-pipe-rz.prm", method=method, **mesh)
                   for method in ("full rank", "local low rank"))
    names = [f"temperature_{i}" for i in range(1, 6)]
    for time, values in published.items():
        assert at_time(full, time, names[:n_probes]) == pytest.approx(values[:n_probes], rel=bound)
        assert at_time(local, time, names) == pytest.approx(at_time(full, time, names), rel=1e-3)
    assert_physical(local, drive=0.5, tolerance=1e-5)


def test_equal_opacities_give_the_grey_answer(program):
    grey, groups = (program.run(WAVE | entries, tolerance=1e-9) for entries in ({}, GROUPS))
    for key in "temperature", "radiation_temperature":
        assert groups[key]["probes"] == pytest.approx(grey[key]["probes"], rel=1e-7)
    assert_physical(groups, tolerance=1e-9)


def test_groups_keep_the_energy_of_very_cold_matter(program):
    """Its opacity of 3e11 turns the least error in the flux into much energy."""
    grey, groups = (program.run(BENCHMARKS / "marshak-wave.prm", initial_temperature=0.001,
                                x_cells=40, end_time=5, step_control="fixed", steps=100,
                                output_times="", probes="0.07", group_edges=edges)
                    for edges in ("", "0.001, 0.1, 0.7, 2.5, 20"))
    assert groups["temperature"]["probes"] == pytest.approx(grey["temperature"]["probes"], rel=1e-6)
    assert groups["temperature"]["min"] == pytest.approx(0.001, rel=1e-2)
    assert_physical(groups, drive=1)


def planck(lower, upper, temperature, weight=lambda energy: 1):
    x, w = np.polynomial.legendre.leggauss(200)
    energy = lower + (x + 1) / 2 * (upper - lower)
    values = weight(energy) * energy**3 / np.expm1(energy / temperature)
    return 15 / np.pi**4 * (upper - lower) / 2 * w @ values


@pytest.mark.parametrize("seed", range(3))
def test_the_planck_integrals_and_the_means(program, seed):
    """Matter that cannot cool fills an empty box, in one step."""
    random = np.random.default_rng(seed)
    temperature = 10**random.uniform(-1, 1)
    edges = temperature * np.concatenate([[0], np.sort(10**random.uniform(-1.5, 1.3, 5)), [60]])
    run = program.run(
        WAVE | mirrors(FACES[:2]), dimension=1, x_cells=1, probes=0, lines="", speed=1, end_time=1,
        steps=1, group_edges=", ".join(map(repr, edges)), absorption="1 / (E + 0.5)",
        material_energy="1e14 * T", initial_temperature=temperature, tolerance=1e-10,
        initial_radiation_temperature=0)
    ranges = list(zip(edges, edges[1:]))
    emission = np.array([planck(*ends, temperature) for ends in ranges])
    sigma = np.array([planck(*ends, temperature, lambda e: 1 / (e + 0.5))
                      for ends in ranges]) / emission
    assert run["group_probes"][0] == pytest.approx(emission * sigma / (1 + sigma), rel=3e-4)


@pytest.mark.parametrize("method, entries, ranks", [
    *((method, {}, 1) for method in METHODS[1:]), ("local low rank", GROUPS, 3),
    ("automatic", dict(levels="x < 0 && y > 0", iteration="source iteration"), 2),
    slow("automatic", dict(dimension=3, z_cells=2, probes="0, 0, 0", lines="", **GROUPS), 2),
    slow("sketched low rank", GROUPS, 3),
    slow("automatic", dict(acceleration="fully consistent"), 1)], ids=str)
def test_each_method_agrees_with_full_rank(program, method, entries, ranks):
    problem = WAVE | entries | dict(absorption="2 / (0.1 + T * E)", tolerance=1e-8, steps=3)
    full, run = program.run(problem, method="full rank"), program.run(problem, method=method,
                                                                      ranks=ranks)
    assert run["temperature"]["probes"] == pytest.approx(full["temperature"]["probes"], rel=1e-6)
    assert_physical(run, tolerance=1e-8)


def test_the_compression_of_groups_counts_only_the_steps_that_were_made(program):
    run = program.run(WAVE | GROUPS, method="local low rank", steps=1, tolerance=1e-3,
                      azimuthal_angles=32, polar_angles=16)
    assert run["low_rank"]["largest_compression"] == run["low_rank"]["compression"] < 1


def test_equilibrium_stays_across_outlines_and_a_beam_adds_its_energy(program):
    problem = WAVE | dict.fromkeys(FACES[:4], "black body 0.3") | dict(
        region_outlines="resolved", degree=2, tolerance=1e-10,
        regions={"disc": dict(where="x^2 + y^2 < 0.3", material_energy="5 * T", absorption=50)})
    run = program.run(problem)
    assert [run["temperature"]["min"], run["temperature"]["max"]] == pytest.approx([0.3] * 2)
    lit = program.run(problem, beams={"b": dict(direction="1, 1, 0", current=2)})
    assert lit["energy"]["gained"] - run["energy"]["gained"] == pytest.approx(2 * 2 * 0.6)
    assert_physical(lit, tolerance=1e-10)


@pytest.mark.parametrize("entries", [{}, GROUPS | dict(method="local low rank")], ids=str)
def test_a_run_resumes_on_other_ranks(program, entries):
    problem = WAVE | entries | dict(checkpoint_every=5, step_control="adaptive", tolerance=1e-9,
                                    step_tolerance=1e-2, output_times="0.1, 0.6")
    whole = program.run(problem, end_time=1.2, steps=12)
    program.run(problem, folder="parts")
    assert "another problem" in program.refusal(problem, "--resume", folder="parts",
                                                material_energy="2 * T")
    resumed = program.run(problem, "--resume", folder="parts", end_time=1.2, steps=12, ranks=2)
    assert resumed["time"]["steps"] == whole["time"]["steps"]
    assert resumed["temperature"]["probes"] == pytest.approx(whole["temperature"]["probes"], 1e-7)
    assert Result(resumed.folder).times() == [0.1, 0.6, 1.2]
    assert_physical(resumed, tolerance=1e-9)


def test_the_outputs_agree(program):
    run = program.run(WAVE, probes="-0.5, 0", angular_flux=True)
    fields, line = Result(run.folder).fields(), run.table("line-1.csv")
    for key in "temperature", "radiation_temperature":
        assert line[key][1] == run[key]["probes"][0] == run.table("steps.csv")[f"{key}_1"][-1]
    assert fields["temperature"](-0.5, 1e-9) == pytest.approx(line["temperature"][1], rel=1e-5)
    assert 3 * run["radiation_temperature"]["probes"][0]**4 == pytest.approx(run["probes"][0])
    flux = run.angular_flux()
    mean, slope = np.tensordot(flux["weights"], flux["psi"], 1)[0, :2] * 6**0.5
    assert mean + slope * 3**0.5 / 2 == pytest.approx(fields["scalar_flux"](-0.75, -0.75), 1e-5)


def test_a_run_that_must_stop_keeps_its_frames_and_its_checkpoint(program):
    run = program.run(WAVE, scattering="2 * (0.9 - T)", end_time=6, steps=300, output_every=2,
                      checkpoint_every=2, status=2)
    assert all(word in run.stderr for word in ("Medium/Scattering", "at (-1, ", "T = 0.9",
                                               "negative"))
    assert (run.folder / "checkpoint.h5").exists() and (run.folder / "solution.pvd").exists()


@pytest.mark.parametrize("entries, words", [
    (dict(radiation_constant=""), ["Radiation constant", "0.01372"]),
    (dict(speed=None), ["Time/Speed", "29.98"]),
    (dict(material_energy=""), ["Medium/Material energy"]),
    (dict(material_energy="1 - T"), ["Material energy", "at (", "T = 0.3", "does not rise"]),
    (dict(material_energy="2"), ["does not rise"]),
    (dict(absorption="1 / T^3", initial_temperature=0),
     ["Absorption", "T = 0", "not finite", "Initial temperature"]),
    (dict(absorption="1 / t^3"), ["t is the time"]),
    (dict(problem="fixed source"), ["only with Problem = thermal"]),
    (dict(constants="T = 1"), ["T is both"]), (dict(material_energy="t"), ["capital T"]),
    (dict(x_upper="blackbody -1"), ["is negative"]),
    (dict(source="T"), ["Source", "The time is t"]), (dict(end_time=0), ["End time"]),
    (dict(group_edges="1, 0.5"), ["Group edges"]), (dict(x_upper="black body"), ["missing"]),
    (dict(x_upper="black body -1"), ["X upper", "negative"]),
    (dict(phase_function="rayleigh"), ["Phase function"]),
    (dict(problem="fixed source", absorption=1), ["Problem = thermal"]),
], ids=lambda value: value[0] if isinstance(value, list) else "")
def test_bad_input(program, entries, words):
    message = program.refusal({key: value for key, value in (WAVE | entries).items()
                               if value is not None})
    assert all(word in message for word in words), message


@pytest.mark.parametrize("control, ranks", [("adaptive", 1), ("fixed", 1), ("adaptive", 2)])
def test_a_latent_heat_must_be_spread(program, control, ranks):
    """Radiation heats a closed slab to the middle of its melting range, and T^4 + e is kept."""
    slab = dict(problem="thermal", dimension=1, x_cells=2, radiation_constant=1, speed=1,
                absorption=1, initial_temperature=0.1, end_time=30, step_control=control,
                initial_radiation_temperature=(0.5**4 + 0.5 + 1 - 0.1)**0.25, probes="0.1",
                **mirrors(["x_lower", "x_upper"]))
    message = program.run(slab, material_energy="T + 2 * (T > 0.5)", status=2, ranks=ranks).stderr
    assert all(word in message for word in ("Material energy", "T = 0.5", "jumps", "tanh"))
    run = program.run(slab, material_energy="T + 1 + tanh((T - 0.5) / 0.01)", ranks=ranks)
    assert run["temperature"]["probes"] == pytest.approx([0.5], rel=1e-5)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_region_inside_a_cell_keeps_its_matter(program, degree):
    foil = dict(where="x > 0.508 && x < 0.51", material_energy="500 * T")
    run = program.run(WAVE, dimension=1, degree=degree, probes="", lines="", steps=1,
                      region_outlines="resolved", regions={"foil": foil}, material_energy="T",
                      initial_temperature=1, initial_radiation_temperature=0)
    assert run["energy"]["initial"] == pytest.approx(1.998 + 1, rel=1e-8)


@pytest.mark.parametrize("entries", [
    dict(absorption="2 / (0.1 + E^2)"), dict(absorption="2 * (1 + t) / (0.1 + T^2)"),
    dict(material_energy="T + T^3 + max(0, T - 0.8)")], ids=str)
def test_a_checkpoint_of_other_laws_is_refused(program, entries):
    program.run(WAVE, checkpoint_every=6, folder="result")
    assert "another problem" in program.refusal(WAVE | entries, "--resume", folder="result")


def test_a_checkpoint_is_refused_if_a_law_differed_only_lately(program):
    def law(factor, start):
        return dict(absorption=f"2 / (0.1 + T^2) * (t < {start} ? 1 : {factor})")

    program.run(WAVE | law(2, 0.3), checkpoint_every=6, folder="result")
    assert "another problem" in program.refusal(WAVE | law(20, 0.3), "--resume", folder="result")
    program.run(WAVE | law(2, 0.3), "--resume", folder="result", end_time=0.7, steps=7)


@pytest.mark.parametrize("entries, ranks", [({}, 1), (GROUPS, 2)], ids=str)
def test_each_side_of_an_outline_absorbs_by_its_own_opacity(program, entries, ranks):
    """In equilibrium at T = 1, the flux is a c = 3 everywhere."""
    problem = WAVE | entries | mirrors(FACES[:4]) | dict(
        initial_temperature=1, absorption=2000, region_outlines="resolved", checkpoint_every=6,
        regions={"gas": dict(where="x^2 + y^2 < 0.25", absorption=0.2)})
    for arguments in [], ["--resume"]:
        run = program.run(problem, *arguments, ranks=ranks, folder="result")
        assert run["regions"]["gas"]["absorption"] == pytest.approx(0.2 * 3 * np.pi / 4, rel=1e-4)
