import numpy as np
import pytest
from support.fleets import journey_keys, least_gap, swap

import formation
from mpc.network.base import HEADER_BYTES, Links
from mpc.network.radio import RadioNetwork


def pairs(count, sizes=(1, 1)):
    """Agents 2k and 2k + 1 are linked."""
    owner = np.arange(2 * count)
    return Links(owner, owner ^ 1, np.append(0, np.tile(sizes, count).cumsum()))


def play(radio, links, rounds):
    """Every message holds its round and its sender. Returns arrivals and inboxes by round."""
    channel, inbox = radio.open(links), np.full(links.start[-1], -1.0)
    arrivals, inboxes = [], []
    for number in range(rounds):
        outbox = np.repeat(number + links.owner / 1e4, np.diff(links.start))
        arrivals.append(channel.exchange(outbox, inbox, np.ones(len(links.owner), bool)))
        inboxes.append(inbox.copy())
    return np.array(arrivals), np.array(inboxes)


def test_loses_the_stated_share_and_counts_all_that_was_sent():
    radio = RadioNetwork(loss=0.3)
    arrived, _ = play(radio, pairs(500, (2, 2)), 20)
    assert arrived.mean() == pytest.approx(0.7, abs=0.01)
    assert (radio.traffic.messages, radio.traffic.bytes) == (20_000, 20_000 * (HEADER_BYTES + 16))


def test_late_messages_come_from_the_far_end_within_the_delay_and_never_overtake():
    links = pairs(500)
    arrived, inboxes = play(RadioNetwork(delay=2), links, 12)
    sent_in = np.floor(inboxes)
    assert np.allclose((inboxes - sent_in)[2:] * 1e4, links.other)
    assert set((np.arange(12)[:, None] - sent_in)[2:].ravel()) == {0, 1, 2}
    assert np.array_equal(np.diff(sent_in, axis=0, prepend=-1) > 0, arrived)
    assert (np.diff(sent_in, axis=0) >= 0).all()


def test_sleep_silences_only_methods_that_do_not_ask():
    radio = RadioNetwork(activation=0.25)
    assert radio.awake(np.arange(20_000)).mean() == pytest.approx(0.25, abs=0.01)
    assert play(radio, pairs(100), 5)[0].all()
    muted = play(RadioNetwork(activation=0.25, sleep_mutes=True), pairs(500), 20)[0]
    assert muted.mean() == pytest.approx(0.25, abs=0.01)


def test_ends_of_unequal_size_exchange_nothing():
    arrived, inboxes = play(RadioNetwork(), pairs(3, (1, 2)), 2)
    assert not arrived.any() and (inboxes == -1).all()


@pytest.mark.slow
def test_a_swap_on_a_bad_radio_takes_at_most_half_as_long_again():
    clean = formation.simulate(swap(20)).summary
    for seed in range(3):
        run = formation.simulate(swap(20, seed=seed, network={"loss": 0.3, "delay": 2}))
        assert run.summary.status == "arrived" and least_gap(run) >= 0
        assert run.summary.arrival_time <= 1.5 * clean.arrival_time


def test_the_seed_fixes_the_losses():
    first, again, other = (
        formation.simulate(swap(6, seed=seed, duration=2, network={"loss": 0.5})).states
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("solver", ["tripd", "tripd-async"])
def test_robots_that_often_sleep_arrive(solver):
    run = formation.simulate(swap(8, solver=solver, network={"activation": 0.5, "loss": 0.1}))
    assert run.summary.status == "arrived" and least_gap(run) >= 0


@pytest.mark.parametrize("solver", ["admm", "centralized", "tripd-scalar", "admm-parallel"])
def test_other_methods_bear_links_that_one_end_lacks(solver):
    keys = journey_keys([[0, 0], [0.6, 0], [0.3, 0.5]], [[2, 0.5], [2.6, 0.5], [2.3, 1]])
    scenario = formation.Scenario(
        **keys, duration=1.5, solver={"name": solver, "rounds": 6}, network={"loss": 0.7}
    )
    run = formation.simulate(scenario)
    assert least_gap(run) >= 0
    assert (run.positions[-1, :, 0] > run.positions[0, :, 0] + 0.02).all()


def test_a_short_range_slows_the_fleet_and_too_short_a_range_is_refused():
    run = formation.simulate(swap(8, network={"range": 1.5}))
    assert run.summary.status == "arrived" and least_gap(run) >= 0
    # Two robots that meet unannounced must both stop within the range.
    assert np.linalg.norm(run.states[..., 2:], axis=-1).max() ** 2 / np.sqrt(2) < 1.5
    with pytest.raises(formation.FormationError, match=r"network\.range.*0\.4 m.*at least"):
        formation.simulate(swap(8, network={"range": 0.4}))


@pytest.mark.slow
def test_with_every_message_lost_the_run_ends_by_itself():
    run = formation.simulate(swap(4, network={"loss": 1}))
    assert run.summary.status in ("arrived", "stalled") and least_gap(run) >= 0
