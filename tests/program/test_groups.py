"""Energy groups and criticality, against a dense solver and infinite media."""

from functools import cache

import numpy as np
import pytest

from coupled_solver import CoupledSolution, infinite_medium, listed, typed
from harness import FACES, METHODS, assert_same_tallies, mirrors, read_angular_flux, slow

# The first group feeds a block with upscatter and fission, and that feeds the last.
MATERIALS = {
    "fuel": dict(total=[0.9, 1.2, 2.5, 3], nu_fission=[0, 0.1, 0.9, 0], chi=[0, 3, 1, 0],
                 scattering_matrix=[[[0.5, 0.2, 0.1, 0], [0, 0.7, 0.3, 0.05], [0, 0.2, 1.5, 0.2],
                                     [0, 0, 0, 2]]], speeds=[8, 4, 1, 0.5]),
    "water": dict(total=[0.7, 1.5, 4, 5],
                  scattering_matrix=[[[0.2, 0.3, 0.1, 0.05], [0, 0.8, 0.6, 0], [0, 0.4, 3.4, 0.1],
                                      [0, 0, 0, 4.9]]]),
}
COMMON = dict(material="water", regions={"core": dict(where="x < 1", material="fuel")},
              x_planes="0, 1, 2.5", x_lower="reflecting", azimuthal_angles=8, polar_angles=2)
SHAPES = {"1D": COMMON | dict(dimension=1, degree=2, x_cells="3, 4", polar_angles=8),
          "2D": COMMON | dict(x_cells="2, 2", y_planes="0, 2", y_cells=2, y_lower="reflecting",
                              y_upper="reflecting"),
          "3D": COMMON | dict(dimension=3, x_cells="1, 2", y_cells=1, z_cells=2, azimuthal_angles=4,
                              z_upper="reflecting")}
DRIVEN = dict(source="exp(-x)", source_spectrum="1, 0, 0.2, 0", x_upper=0.3,
              x_upper_spectrum="0, 1, 0, 2")
KINDS = {"source": DRIVEN, "eigenvalue": dict(problem="eigenvalue"),
         "transient": DRIVEN | dict(end_time=0.9, steps=3, scheme="backward euler",
                                    source="(1 + t) * exp(-x)", initial_flux="x",
                                    initial_spectrum="0, 2, 1, 0")}
ALL_METHODS = METHODS + ["local low rank", "automatic"]


@cache
def solution(shape, kind):
    return CoupledSolution(SHAPES[shape] | KINDS[kind], MATERIALS)


def closed_slab(material, **entries):
    return dict(dimension=1, x_cells=2, materials=typed({"m": material}), material="m", probes=0.3,
                **mirrors(FACES[:2])) | entries


def moderator(n_groups, absorption):
    """Slowing down, and then a Maxwellian that is held up by much upscatter."""
    energies = np.geomspace(300, 0.05, n_groups)
    maxwellian = energies**2 * np.exp(-np.minimum(energies, 30))
    steps = np.subtract.outer(np.arange(n_groups), np.arange(n_groups))
    down = np.where((steps < 0) & (steps >= -4), 0.2, 0.0)
    up = np.where(energies < 10, down.T * np.outer(1 / maxwellian, maxwellian), 0)
    matrix = down + np.minimum(up, 1) + 0.6 * np.eye(n_groups)
    return dict(total=matrix.sum(axis=1) + absorption / np.sqrt(energies),
                scattering_matrix=[matrix])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method, shape, ranks", [
    *((method, "2D", 1) for method in ALL_METHODS), ("full rank", "1D", 2), ("automatic", "3D", 1),
    *(slow(method, shape, 3) for method in ALL_METHODS for shape in SHAPES)])
def test_against_the_dense_solver(program, method, shape, ranks, kind):
    exact = solution(shape, kind)
    run = program.run(exact.problem, probes=exact.probes, method=method, tolerance=1e-10,
                      ranks=ranks)
    assert run["groups"] == 4 and exact.error(run) <= 1e-8
    if kind == "eigenvalue":
        assert run["k_effective"] == pytest.approx(exact.k, rel=1e-9)
        assert np.transpose(run["group_probes"])[0].max() == 0
    else:
        assert exact.group_error(run) <= 1e-8
    assert max(group["imbalance"] for group in [run["balance"], *run["group_balance"]]) <= 1e-8


@pytest.mark.parametrize("method", [slow("low rank"), "sketched low rank", "local low rank"])
def test_each_low_rank_method_on_three_ranks(program, method):
    exact = solution("2D", "source")
    run = program.run(exact.problem, probes=exact.probes, method=method, tolerance=1e-10, ranks=3)
    assert exact.group_error(run) <= 1e-8


@pytest.mark.parametrize("kind", ["source", "eigenvalue"])
@pytest.mark.parametrize("entries", [
    {}, dict(tolerance=1e-3), dict(iteration="source iteration"), dict(acceleration="none"),
    dict(acceleration="fully consistent"), dict(stopping_rule="pointwise error")], ids=str)
def test_the_tolerance_bounds_the_error(program, kind, entries):
    exact = solution("1D", kind)
    run = program.run(exact.problem, probes=exact.probes, **entries)
    bound = entries.get("tolerance", 1e-6)
    assert (exact.group_error(run) if kind == "source" else exact.error(run)) <= bound
    assert kind == "source" or run["k_effective"] == pytest.approx(exact.k, rel=bound)


@pytest.mark.parametrize("seed", range(6))
def test_random_infinite_media(program, seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 9))
    matrix = random.random((n, n)) * (random.random((n, n)) < 0.6) + 0.1 * np.eye(n, k=1)
    material = dict(total=matrix.sum(axis=1) + 10**random.uniform(-3, 0, n), chi=random.random(n),
                    scattering_matrix=[matrix], nu_fission=random.random(n))
    losses, fission = infinite_medium(material)
    k = np.linalg.eigvals(np.linalg.solve(losses, fission)).real.max()
    run = program.run(closed_slab(material), problem="eigenvalue")
    assert run["k_effective"] == pytest.approx(k, rel=1e-6)
    assert 2 * material["nu_fission"] @ run["group_probes"][0] == pytest.approx(1, rel=1e-6)

    material["nu_fission"] *= 0.999 / k
    source = random.random(n)
    run = program.run(closed_slab(material), source=1, source_spectrum=listed(source))
    assert run["group_probes"][0] == pytest.approx(
        np.linalg.solve(losses - 0.999 / k * fission, source), rel=1e-6)


def test_odd_but_real_data(program):
    """An empty group, a negative diagonal, and a group that scatters more than its total."""
    material = dict(total=[1, 0, 0.5, 2], scattering_matrix=[
        [[0.3, 0, 0.9, 0], [0, 0, 0, 0], [0, 0, -0.2, 0.6], [0, 0, 0.1, 1.5]]])
    run = program.run(closed_slab(material), source=1)
    kept = [0, 2, 3]
    exact = np.linalg.solve(infinite_medium(material)[0][kept][:, kept], [1, 0, 0])
    assert run["group_probes"][0] == pytest.approx(np.insert(exact, 1, 0), rel=1e-6)
    assert run["warnings"] == []


@pytest.mark.parametrize("absorption", [1e-2, 1e-4])
def test_upscatter_converges_quickly(program, absorption):
    problem = dict(materials=typed({"m": moderator(24, absorption)}), material="m", x_cells=12,
                   y_cells=12, x_planes="0, 100", y_planes="0, 100", source=1, azimuthal_angles=8,
                   polar_angles=4, fields=False)
    run, tight = program.run(problem), program.run(problem, tolerance=1e-10)
    assert run["iterations"] <= 15
    assert run["group_integrals"] == pytest.approx(tight["group_integrals"], rel=1e-6)


def test_a_dominance_ratio_near_one_converges_quickly(program):
    """Two cores that hardly see each other, of which one is a little larger."""
    problem = SHAPES["1D"] | dict(
        problem="eigenvalue", materials=typed(MATERIALS), x_planes="0, 5, 20, 25.02",
        x_cells="20, 40, 20", x_lower="vacuum", probes="2.5; 22.5",
        regions={"cores": dict(where="abs(x - 12.5) > 7.5", material="fuel")})
    run, tight = program.run(problem), program.run(problem, tolerance=1e-10)
    assert run["iterations"] <= 25
    assert run["k_effective"] == pytest.approx(tight["k_effective"], rel=1e-6)
    assert run["probes"] == pytest.approx(tight["probes"], rel=1e-4)  # As for any small flux.
    assert 0 < run["probes"][0] < run["probes"][1]


def test_a_thermal_flux_deep_in_a_shield_keeps_its_digits(program):
    problem = SHAPES["1D"] | dict(materials=typed(MATERIALS), x_planes="0, 1, 90", x_cells="2, 200",
                                  source="x < 1", source_spectrum="0, 1, 0, 0", probes="60; 70; 80")
    run = program.run(problem)
    near, middle, far = np.array(run["group_probes"])[:, 2]
    assert 0 < far < 1e-14 and far / middle == pytest.approx(middle / near, rel=1e-3)
    assert run["warnings"] == []


def test_a_closed_box_keeps_its_particles(program):
    material = moderator(6, 0) | dict(speeds=np.geomspace(10, 1, 6))
    run = program.run(closed_slab(material), x_cells=8, end_time=20, initial_flux="5 * (1 + x)")
    assert run.table("steps.csv")["content"] == pytest.approx([1] * 100, rel=1e-6)


@pytest.mark.parametrize("method", ["full rank", "local low rank", slow("sketched low rank")])
def test_a_transient_resumes_on_other_ranks(program, method):
    problem = solution("2D", "transient").problem | dict(
        scheme="bdf2", method=method, tolerance=1e-10, checkpoint_every=1, levels="x < 0.5",
        lines="0, 1 : 2, 1 : 5")
    whole = program.run(problem, end_time=1.8, steps=6)
    program.run(problem, folder="parts")
    other = typed(MATERIALS | dict(water=MATERIALS["water"] | dict(total=[0.7, 1.5, 4, 6])))
    assert "set of materials" in program.refusal(problem, "--resume", folder="parts",
                                                 materials=other)
    resumed = program.run(problem, "--resume", folder="parts", end_time=1.8, steps=6, ranks=2)
    assert resumed["group_integrals"] == pytest.approx(whole["group_integrals"], rel=1e-8)


def test_an_adapted_mesh_on_several_ranks(program):
    problem = solution("2D", "eigenvalue").problem | dict(
        cycles=3, tolerance=1e-10, lines="0, 1 : 2, 1 : 5", y_upper="vacuum")
    serial, run = program.run(problem), program.run(problem, ranks=3)
    assert run["cells"] == serial["cells"] > 8
    assert run["k_effective"] == pytest.approx(serial["k_effective"], rel=1e-9)
    for summary in run.summary, serial.summary:
        del summary["regions"]["core"]["group_mean_flux"]
    assert_same_tallies(run, serial)


def test_the_error_bar_of_k(program):
    problem = solution("1D", "eigenvalue").problem | dict(degree=1)
    run = program.run(problem, "--estimate-error")
    fine = program.run(problem, degree=3, x_cells="20, 20", polar_angles=64,
                       polar_rule="double gauss")
    bar = sum(run["error_estimate"]["k_effective"].values())
    assert 0.5 * bar < abs(run["k_effective"] - fine["k_effective"]) < 1.5 * bar


def test_outputs_by_group(program):
    exact = solution("1D", "source")
    run = program.run(exact.problem, lines="0.1 : 2 : 3", probes=0.1, angular_flux=True,
                      tolerance=1e-10, compare_with_full_rank=True, method="low rank")
    line = run.table("line-1.csv")
    assert [line[f"scalar_flux_{g}"][0] for g in (1, 2, 3, 4)] == run["group_probes"][0]
    assert sum(run["group_probes"][0]) == pytest.approx(run["probes"][0], rel=1e-12)
    core = run["regions"]["core"]
    assert core["fission_power"] == pytest.approx(
        np.dot(MATERIALS["fuel"]["nu_fission"], core["group_mean_flux"]))
    assert core["absorption"] == pytest.approx(
        infinite_medium(MATERIALS["fuel"])[0].sum(axis=0) @ core["group_mean_flux"])
    assert run["balance"]["fission"] == pytest.approx(run["fission_power"])
    assert run["comparison"]["angular_flux_difference"] < 1e-8
    third = read_angular_flux(run.folder / "angular_flux-3.h5")
    assert np.tensordot(third["weights"], third["psi"], 1).ravel() == pytest.approx(
        exact.group_phi[2], abs=1e-8)


def test_a_region_without_a_material_treats_all_groups_alike(program):
    def solve(**gap):
        regions = COMMON["regions"] | {"gap": dict(where="x > 1.75", **gap)}
        grey = dict(total=[2.5] * 4, scattering_matrix=[2 * np.eye(4)])
        return program.run(SHAPES["1D"] | DRIVEN, materials=typed(MATERIALS | dict(grey=grey)),
                           regions=regions, tolerance=1e-10)
    plain, named = solve(scattering=2, absorption=0.5), solve(material="grey")
    assert plain["group_integrals"] == pytest.approx(named["group_integrals"], rel=1e-9)
    assert plain["regions"]["gap"]["absorption"] == pytest.approx(
        named["regions"]["gap"]["absorption"], rel=1e-9)


def amended(**entries):
    materials = typed(MATERIALS)
    return dict(materials=materials | dict(fuel=materials["fuel"] | entries))


@pytest.mark.parametrize("entries, words", [
    (amended(nu_fission="0, 1, 9, 0"), ["supercritical", "k = "]),
    (amended(nu_fission="0, 10, 90, 0") | dict(end_time=100, steps=1), ["Time/Steps", "grows"]),
    (dict(materials=typed(MATERIALS) | dict(fuel=dict(total="1, 2"))), ["2 groups", "has 4"]),
    (dict(material="steel"), ["steel", "fuel, water"]),
    (dict(material="void"), ["Scattering = 0"]),
    (amended(absorption="1, 1, 1, 1"), ["Total less the sum"]),
    (amended(chi=""), ["Material fuel/Chi"]),
    (amended(total="1, -1, 1, 1"), ["Material fuel/Total", "group 2"]),
    (amended(scattering_matrix="1, 2, 3, 4"), ["Scattering matrix", "1 rows"]),
    (amended(file="fuel.xs"), ["also has a File"]),
    (dict(source_spectrum="1, 0"), ["Source spectrum", "4 groups"]),
    (dict(scattering=2), ["Medium/Scattering", "Material"]),
    (dict(problem="eigenvalue"), ["Medium/Source", "no source"]),
    (dict(problem="eigenvalue", source=0, x_upper="vacuum", regions={}), ["needs fission"]),
    (closed_slab(moderator(4, 0), regions={}, x_planes="0, 1"), ["no absorption"]),
], ids=lambda value: value[0] if isinstance(value, list) else "")
def test_bad_input(program, entries, words):
    message = program.refusal(solution("1D", "source").problem | entries)
    assert all(word in message for word in [".prm:", *words]), message


def test_an_exactly_critical_system_is_refused(program):
    material = dict(total=[1], scattering_matrix=[[[0.3]]], nu_fission=[0.7])
    assert "critical, with k = 1.0000" in program.refusal(closed_slab(material), source=1)


def test_a_negative_transfer_gets_a_warning_but_a_transport_correction_none(program):
    def warnings(matrix):
        material = dict(total="0.25, 1.64", scattering_matrix=matrix)
        return program.run(dict(dimension=1, x_planes="0, 10", x_cells=40, source=1, material="m",
                                materials={"m": material}))["warnings"]

    assert "can make the flux negative" in warnings("0.193, -0.0565; 0, 1.62")[0]
    assert warnings("-0.05, 0.0565; 0, 1.62 | 0, 0.03; 0, 0.5") == []


def test_thick_scatterers_with_unlike_spectra_converge(program):
    materials = {
        "fast": dict(total="973, 1026, 1716, 1921", scattering_matrix="973, 0, 0, 0; "
                     "94, 892, 20, 20; 316, 225, 1018, 157; 61, 41, 33, 1786"),
        "slow": dict(total="68, 75, 30, 75", scattering_matrix="47, 13, 2, 6; 7, 62, 5, 1; "
                     "3, 7, 16, 4; 0.1, 0.2, 0.6, 74.1")}
    run = program.run(dict(dimension=3, x_cells=8, y_cells=8, z_cells=8, material="fast", source=1,
                           materials=materials, fields=False, maximum_iterations=60,
                           regions={"ball": dict(where="x^2 + y^2 + z^2 < 0.3", material="slow")}))
    assert sum(run["balance"]["outflow"].values()) == pytest.approx(8, rel=1e-4)
