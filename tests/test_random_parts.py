"""Real parts of every family, with seeded random numbers and signals, keep the laws of physics."""

import pytest
from random_rigs import check_agreement, check_books, check_friction, random_rig

import clutchtwin

PARTS = (
    *("miki/101-10", "warner/E140-100", "miki/BXL-10", "miki/BXR-02LE", "miki/546-21", "mitsubishi/ZKB-5XN"),
    *("mitsubishi/ZHY-10A", "warner/P140-400", "warner/H420-250", "warner/L331-200", "warner/FC-G-20"),
    *("miki/125-10", "miki/BMS-074"),
)
MACHINES = ("hoist-power-loss.toml", "two-speed-drive.toml", "film-unwinder.toml")


@pytest.mark.parametrize("name", [*PARTS, *MACHINES])
def test_a_random_rig_ends_at_any_tolerance_and_friction_adds_no_energy(name):
    for seed in range(2):
        rig = clutchtwin.load(random_rig(name, seed))
        for tolerance in (1e-2, 1e-4, 1e-9):
            check_friction(rig.simulate({"tolerance": tolerance}), max(tolerance, 1e-7))


@pytest.mark.parametrize("name", PARTS)
def test_a_random_rig_conserves_energy(name):
    check_books(random_rig(name, 2))


@pytest.mark.parametrize("name", PARTS)
def test_the_solvers_agree_on_a_random_rig(name):
    check_agreement(random_rig(name, 1))
