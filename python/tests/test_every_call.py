"""Every call works with its required arguments alone, and then with each option alone."""

import inspect

import numpy as np
import pytest
from test_pickles import uses

import cellfree as cf

M, K, N, SNR = 5, 3, 2, 3e11
SCENARIO = cf.Scenario(M, K, antennas=N, pilot_length=2)
NET = SCENARIO.realize(1, 0)
RNG = np.random.default_rng(1)
H = RNG.normal(size=(20, M, K, N, 2)) @ [1, 1j]
MEAN, LINKS = 0.1 + np.ones((M, 1, 1)) * np.eye(K), np.ones((M, K))
SECOND = np.einsum("mkj,lkj->mlkj", MEAN, MEAN) + 0.1 * np.eye(M)[..., None, None]
SELF = {
    cf.Scenario: SCENARIO,
    cf.Uplink: NET,
    cf.Beams: cf.Beams.of(NET, SNR),
    cf.Statistics: cf.Statistics(MEAN, MEAN, LINKS),
    cf.Channels: cf.Channels(H, snr=1),
    cf.Problem: cf.Problem(MEAN[0], 1),
}
# A value for each argument, by its name or else by its call and its name.
VALUES = {
    **dict.fromkeys(["mean", "variance"], MEAN),
    **dict.fromkeys(["channels", "combiners", "precoders"], H),
    **dict.fromkeys(["noise", "serving", "scaling", "factor", "receivers", "weights"], LINKS),
    **dict.fromkeys(["snr", "downlink_snr", "pilot_snr", "data_snr"], SNR),
    **dict.fromkeys(["from_samples.snr", "from_samples.data_snr", "local.snr", "central.snr"], 1),
    **dict.fromkeys(["powers", "priorities", "combiner_powers", "start"], 0.5),
    **dict.fromkeys(["exponent", "kappa", "null_share", "spacing", "serving_gain_share"], 0.4),
    **dict.fromkeys(["amplifier_efficiency", "data_share", "circuits", "fronthaul", "asleep"], 0.3),
    **dict.fromkeys(["links", "watts_per_gigabit", "transmit", "db_per_meter"], 0.2),
    **dict.fromkeys(["fixed_power", "ap_cost", "link_cost", "signal", "Problem.noise"], 1),
    **dict.fromkeys(["targets", "floors", "tolerance"], 1e-3),
    **dict.fromkeys(["seed", "drops", "threads", "users_per_ap", "aps_per_user"], 2),
    **dict.fromkeys(["antennas", "serving_strongest", "max_power"], 2),
    **dict.fromkeys(["users", "pilot_length", "active_aps"], K),
    **dict.fromkeys(["samples", "budget", "height", "factor_db"], 20),
    **dict.fromkeys(["azimuth_spread", "elevation_spread"], 5),
    **dict.fromkeys(["side", "reach", "max_iterations", "bandwidth"], 500),
    **dict.fromkeys(
        ["non_negative", "within_caps", "central", "turn", "serving_all", "always_awake"], True
    ),
    **dict.fromkeys(["coupling", "interference"], MEAN[0]),
    **dict.fromkeys(["count", "rates", "user_height", "shadowing_db", "path_loss_exponent"], 2),
    **dict.fromkeys(["coherence_length", "ap_height", "shadowed_beyond", "decorrelation"], 20),
    **dict.fromkeys(["share", "ap_share"], 0.7),
    **dict.fromkeys(["net", "model"], NET),
    **dict.fromkeys(["ap_quality", "user_quality", "aging", "power"], 0.9),
    **dict.fromkeys(["adc_bits", "raw_bits", "combined_bits", "bits", "speed"], 3),
    **dict.fromkeys(["coherence_time", "lag"], 1e-3),
    "noise_figure_db": 9,
    "hardware": cf.Hardware(adc_bits=3, user_quality=0.9),
    "fronthaul_load.hardware": cf.Hardware(raw_bits=3),
    "Channels.snr": 1,
    "error_variance": 0.1,
    "error_covariance": np.ones((M, K, N, N)),
    "best": cf.optimize(SELF[cf.Channels]),
    "evaluate.precoders": 0.1 * H,
    "allow_unserved": True,
    "ap_costs": 1,
    "link_costs": LINKS,
    "score": lambda net: 1,
    "carrier": 3e9,
    "gain_at_1m_db": -35,
    "path_loss": "log_distance",
    "shadowing": "two_component",
    "gains": NET.gains,
    "aps": M,
    "active": [1, 0, 1],
    "amplitudes": 0.5 * LINKS,
    "eta": "equal",
    "shares": LINKS / M,
    "second_moments": SECOND,
    "from_second_moments.mean": 1.1 * LINKS,
    "from_second_moments.snr": 1,
    "from_gains.noise": 1,
    "independent": True,
    "normalize": "each",
    "pilot_sequences": np.eye(K),
    "pilots": [0, 1, 1],
    "check_units": False,
    "Scenario.correlation": "local_scattering",
    "Scenario.pilots": "orthogonal",
    "setting": "textbook",
    "ap_positions": RNG.uniform(0, 500, (M, 2)),
    "user_positions": RNG.uniform(0, 500, (K, 2)),
    "combiner": "local_partial_mmse",
    "best_effort": True,
    "ignore_pilot_names": True,
    **dict.fromkeys(["central.combiner", "evaluate_central.combiner"], "central_partial_mmse"),
    "precoder": "local_mmse",
    "objective": "sum_rate",
    "correlation": np.eye(N),
    "line_of_sight": SCENARIO.line_of_sight(1, 0),
    "steering": np.ones((M, K, N)),
    "phase": "fixed",
    "nulled": 0 * LINKS,
    "consumption": cf.Consumption(0.2, 2e7, circuits=0.1, data_share=0.9),
    "vary": "links",
    "search.receivers": "uniform",
    "limit": 1 << 30,
    "progress": lambda done: None,
    "errors": "mark",
}
# These options need another, and their error must name one of the two.
NEEDS = {
    "targets": "least_power",
    "fixed_power": "efficiency",
    "ap_cost": "least power",
    "link_cost": "least power",
    **dict.fromkeys(["ap_costs", "link_costs"], "least power"),
    "search.exponent": "fractional",
    "null_share": "zero forcing",
    "nulled": "zero forcing",
    **{f"{x}.hardware": "maximum_ratio" for x in ["local", "central", "Statistics.of"]},
    **{f"evaluate_{x}.hardware": "maximum_ratio" for x in ["local", "central"]},
    "Channels.of.hardware": "Beams.of",
    "Uplink.pilots": "pilot_length",
    "Beams.evaluate.": "amplitudes or eta",
    "evaluate.": "powers is required",
    **dict.fromkeys(["evaluate.eta", "evaluate.consumption"], "does not go with"),
    **dict.fromkeys(["Channels.of.null_share", "Channels.of.nulled"], "unexpected keyword"),
    **dict.fromkeys(["central.null_share", "central.nulled"], "zero forcing"),
    **dict.fromkeys(["Beams.of.samples", "Beams.of.seed", "search.samples", "search.seed"], "MMSE"),
    "Beams.fractional_powers.kappa": "central",
    "Uplink.correlation": "antennas",
    **dict.fromkeys(["search.max_power", "search.non_negative", "search.precoder"], "downlink"),
    **dict.fromkeys(["gain_at_1m_db", "path_loss_exponent"], "log_distance"),
    **dict.fromkeys(["decorrelation", "ap_share"], "two_component"),
    **dict.fromkeys(["optimize.consumption", "optimize.non_negative"], "downlink"),
    "search.combiner_powers": "combiner",
    "ignore_pilot_names": "score",
    "search.consumption": "efficiency",
}


def calls():
    """Each function, constructor and method of a model, by its name."""
    for name in cf.__all__:
        item = getattr(cf, name)
        if inspect.isfunction(item) or item in (*SELF, cf.Consumption, cf.LineOfSight, cf.Hardware):
            yield from [] if item is cf.Beams else [(name, item)]
        if item in SELF:
            methods = [x for x, _ in inspect.getmembers(item, callable) if not x.startswith("_")]
            yield from ((f"{name}.{x}", getattr(SELF[item], x)) for x in methods)


def cases():
    for name, call in calls():
        parameters = inspect.signature(call).parameters
        options = [x for x, y in parameters.items() if y.default is not y.empty]
        if "options" in parameters:
            keywords = cf.Sampling if "Sampling" in parameters["options"].annotation else cf.Run
            options += list(keywords.__annotations__)
        yield from (pytest.param(name, call, x, id=f"{name}-{x}") for x in ["", *options])


def use(result):
    if isinstance(result, cf.Scenario):
        result.realize(1, 0)
    elif isinstance(result, cf.Uplink | cf.Beams | cf.Statistics | cf.Problem | cf.Channels):
        assert all(np.isfinite(x).all() for x in uses(result)) and result.to_dict()
    elif hasattr(result, "sinr"):
        assert np.isfinite(result.sinr).all() and result.min_rate > 0
    assert result is not None and repr(result)


@pytest.mark.parametrize(("name", "call", "option"), list(cases()))
def test_a_call_with_one_option(name, call, option):
    parameters = inspect.signature(call).parameters.values()
    given = [x.name for x in parameters if x.default is x.empty and x.kind != x.VAR_KEYWORD]
    given += {"Consumption": ["data_share"], "Statistics.of": ["combiner"]}.get(name, [])
    last = name.split(".")[-1]
    given = {x: VALUES.get(f"{last}.{x}", VALUES.get(x)) for x in [*given, option] if x}
    assert all(value is not None for value in given.values())
    if name == "Beams.evaluate" and option not in ("", "amplitudes", "eta"):
        given["eta"] = "equal"
    if name == "evaluate" and option:
        given["powers"] = 0.5
    if need := NEEDS.get(f"{name}.{option}", NEEDS.get(option)):
        with pytest.raises((cf.Error, TypeError), match=need):
            use(call(**given))
    else:
        use(call(**given))


def test_every_native_call_and_argument_is_reached(monkeypatch):
    run, reached = cf._core.run, set()

    def record(call, arguments, *rest):
        reached.update([call, *arguments])
        return run(call, arguments, *rest)

    monkeypatch.setattr(cf._core, "run", record)
    for case in cases():
        test_a_call_with_one_option(*case.values)
    # These arguments come only from arrays, rules, starts or choices that the cases do not have.
    each = {x: [0.1] * M for x in ["circuits", "fronthaul", "asleep"]}
    watts = cf.Consumption(0.2, 2e7, data_share=1, links=LINKS, **each)
    limits = {"users_per_ap": [K] * M, "aps_per_user": [M] * K}
    cf.search(NET, ["links", "aps", "pilots"], budget=5, **limits)
    for model in [SELF[cf.Beams], SELF[cf.Channels]]:
        cf.optimize(model, start=cf.optimize(model), consumption=watts)
    SELF[cf.Beams].evaluate(eta=0 * LINKS)
    SELF[cf.Statistics].evaluate(1, "uniform")
    SELF[cf.Beams].equal_powers(consumption=cf.Consumption(0.2, 2e7, data_share=1, asleep=0))
    cf.local(NET, correlation="none")
    cf.optimize(cf.Statistics.from_samples(*[np.tile(H, (20, 1, 1, 1))] * 2, data_snr=1))
    table = {x for call, rows in cf._core.calls() for x in [call, *(row[0] for row in rows)]}
    # Only the pickles of release 0.1 have this one.
    assert table - reached == {"gains_from_moments"}
