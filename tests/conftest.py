"""The command line as a fixture, and what keeps `make test` within five minutes on two cores."""

import shlex

import pytest

from clutchtwin.cli import main

THOROUGH = (
    "test_each_part_switches_on_and_off_and_reaches_its_rated_torque",
    "test_the_fmu_agrees[",
    "test_the_battery_engages_locks_and_releases[warner/",
    "test_energy_balances_and_jumps_only_lose_it[warner/",
    "test_each_examples_fmu_agrees_over_the_whole_roll",
    "test_every_kind_of_part_holds_half_its_torque_on_its_spring",
    "test_every_parameter_has_an_effect",
    "test_export_of_a_part",
    "test_duty_agrees_with_hours_of_simulated_cycles",
    "test_a_settled_cycle_is_where_hours_of_it_lead",
    "test_through_a_rectifier_with_events_in_close_succession",
    "test_the_report_on_all_parts",
    "test_each_headline_figure_is_within_its_limit",
    "test_a_worse_figure_would_be_caught",
    "test_the_docs_state_todays_figures",
    "test_miki_pulleys_power_on_times_are_within",
    "test_a_coasting_time_is_predicted_with_a_relay_that_was_fitted_without_it",
    "test_one_sensor_logged_twice_is_no_more_certain",
    "test_the_reference_solver_agrees[",
    "test_intervals_cover_the_truth_as_often_as_they_claim",
    "test_the_report_on_a_unit_is_that_on_its_elements_and_its_own_times",
    "test_a_clutch_with_its_brake_and_the_unit_made_of_them_agree",
    "test_default_gains_hold_the_tension_over_a_whole_roll",
    "test_a_parked_load_and_a_set_current_are_tried",
)
"""How the names begin of tests that go through many parts, runs or hours. `make thorough` runs them."""

LONGEST_FILES = ("web", "validation", "device_battery", "coil_circuits", "fitting", "gradients", "optimize")
"""These go first, so that neither core is left alone with one at the end."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    places = {f"test_{name}.py": place for place, name in enumerate(LONGEST_FILES)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))
    for item in items:
        if item.name.startswith(THOROUGH):
            item.add_marker("thorough")


@pytest.fixture
def run_cli(capsys):
    """Runs a command line, checks its exit code, and returns its output and its messages."""

    def run(line, code=0):
        with pytest.raises(SystemExit) as caught:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        assert caught.value.code == code, err
        return out, err

    return run
