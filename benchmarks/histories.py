"""What the sensitivities of a run in time cost."""
from cases import FULL, LOCAL, Case, Runner, Table, total

N_STEPS = 96
LAMP = Case("examples/lamp.prm").set(
    "Mesh/X cells=160", "Mesh/Y cells=128", f"Time/Steps={N_STEPS}", "Output/Fields=false",
    "Discretization/Angular rule=quadruple range",
    "Output/Tally eye/Where=x > 2.6 && x < 3 && abs(y - 0.5) < 0.2")


def histories(runner: Runner) -> Table:
    yield ["Method", "All steps of ψ, GB", "As stored, GB", "Forward run, s",
           "With sensitivities, s", "Its memory, GB"]
    for method in FULL, LOCAL:
        forward = runner.run(LAMP, method)
        both = runner.run(LAMP.set("Output/Importance=eye", "Output/Sensitivities=true"), method)
        yield [method, f"{8 * both['dofs'] * both['directions'] * N_STEPS / 1e9:.0f}",
               f"{both['importance']['history_mb'] * 2**20 / 1e9:.1f}", f"{total(forward):.0f}",
               f"{total(both):.0f}", f"{both['peak_memory_mb'] * 2**20 / 1e9:.1f}"]
