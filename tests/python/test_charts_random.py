"""Random charts and networks, in lanes that each get other events, against the reference."""

import os
import random

import chart_reference as reference
import numpy as np
import pytest

import fbdsim

pytestmark = pytest.mark.filterwarnings("ignore::fbdsim.SchemeWarning", "ignore::fbdsim.FaultWarning")

CASES = int(os.environ.get("FBDSIM_RANDOM_CHARTS", 40))
LANES = 5


def statement(rng, targets, sources):
    return f"{rng.choice(targets)} := ({rng.choice(sources)} + {rng.choice(sources)} + {rng.randrange(4)}) MOD 7;"


def comparison(rng, sources):
    return f"{rng.choice(sources)} {rng.choice(['<', '>=', '='])} {rng.choice([*sources, 1, 3, 5])}"


def random_chart(kind, seed, limits=(1, 2, 3, 5, 20)):
    rng = random.Random(seed)
    states = [f"S{number}" for number in range(rng.randint(1, 6))]
    chart = kind(
        process_on=rng.choice(["E", "C", "EC"]),
        transition_mode="".join(flag for flag in "SOP" if rng.random() < 0.3),
        transition_limit=rng.choice(limits),
        initial_state=rng.choice(states),
        inactive_states=rng.sample(states, rng.randint(0, len(states))),
    )
    chart.argument("a", "INT")
    chart.argument("b", "INT")
    chart.internal_argument("h", "INT")
    chart.argument_out("y", "INT")
    names = ["a", "b", "h", "y"]
    chart.event_in("In0", data=rng.sample("abh", rng.randint(0, 2)))
    chart.event_in("In1", data=rng.sample("abh", rng.randint(0, 2)))
    chart.event_in_out("Pass", data=rng.sample("abh", rng.randint(0, 2)))
    for event in "Out0", "Out1":
        chart.event_out(event, data=rng.sample(names, rng.randint(0, 3)))
    for state in states:
        chart.state(state)
        for _ in range(rng.randint(0, 2)):
            lines = [statement(rng, "hy", names)]
            if rng.random() < 0.3:
                lines += [f"IF {comparison(rng, names)} THEN emit(); END_IF;", statement(rng, "hy", names)]
            chart.action(state, run="\n".join(lines), emit=rng.choices(["Out0", "Out1"], k=rng.randint(0, 2)))
        for _ in range(rng.randint(1, 3)):
            timed = f"{state}.Time {rng.choice(['>', '>=', '<', '<=', '= 0 +'])} {rng.choice([0, 0.02, 0.05])}"
            seen = f"{rng.choice(['', 'NOT '])}{rng.choice(states)}.{rng.choice(['Visited', 'Active'])}"
            when = rng.choice([None, None, comparison(rng, names), comparison(rng, names), timed, seen])
            event = rng.choice([None, None, "In0", "In1", "Pass"])
            chart.transition(state, rng.choice(states), event=event, when=when)
    return chart


def assert_same_chart(sim, prefix, lane, expected, states):
    assert states[sim[f"{prefix}CurrentState"][lane]] == expected.current
    assert [state for state in states if sim[f"{prefix}{state}.Active"][lane]] == [expected.current]
    assert {state for state in states if sim[f"{prefix}{state}.Visited"][lane]} == expected.visited
    assert sim[f"{prefix}Active"][lane] == (expected.current not in expected.inactive)
    assert sim[f"{prefix}InfiniteLoop"][lane] == expected.alarm
    assert {name: sim[prefix + name][lane] for name in "hy"} == {name: expected.values[name] for name in "hy"}
    for event, signal in ("Out0", "Out0"), ("Out1", "Out1"), ("Pass", "Pass.out"):
        assert sim[prefix + signal][lane] == sum(sent == event for sent, _ in expected.sent)


@pytest.mark.parametrize("seed", range(CASES))
def test_a_random_chart_follows_the_rules_in_every_lane(seed, engine):
    chart, rng, now = random_chart(fbdsim.Chart, seed), random.Random(seed), 0
    sim = fbdsim.Simulation(chart, LANES, engine=engine)
    lanes = [random_chart(reference.Chart, seed) for _ in range(LANES)]
    for step in range(40):
        dt = rng.choice([0, 10, 10, 30])
        now += dt if step else 0
        given = []
        for lane in lanes:
            wires, hidden = {"a": rng.randrange(7), "b": rng.randrange(7)}, rng.randrange(7)
            events = [event for event in lane.inputs if rng.random() < 0.35]
            override = rng.choice(chart.states[:2]) if rng.random() < (0.7 if lane.held else 0.04) else None
            lane.step(now, wires, [(event, {"h": hidden}) for event in events], override)
            ports = {f"{event}.h": hidden for event, data in lane.inputs.items() if "h" in data}
            forced = {"OverrideStateMachine": bool(override), "OverrideState": int((override or "S0")[1:])}
            given.append(wires | ports | forced | {event: event in events for event in lane.inputs})
        for name in given[0]:
            sim[name] = [values[name] for values in given]
        sim.step(dt=dt)
        for number, lane in enumerate(lanes):
            assert sim.events(number) == [event for event, _ in lane.sent]
            assert_same_chart(sim, "", number, lane, chart.states)
    assert [fault.instance for fault in sim.faults] == [number for number, lane in enumerate(lanes) if lane.alarm]


@pytest.mark.parametrize("seed", range(CASES // 2))
def test_random_charts_in_a_model_get_each_message_with_its_data(seed, engine):
    rng, model, seeds = random.Random(seed), fbdsim.Model(), range(3 * seed, 3 * seed + 3)
    charts = [random_chart(fbdsim.Chart, own, limits=(1, 2)) for own in seeds]
    parts = [model.add(chart, name=f"c{number}") for number, chart in enumerate(charts)]
    level, kick = model.parameter("level", 0), model.parameter("kick", 0)
    links = []
    for receiver, part in enumerate(parts):
        part["a"], part["In0"] = level, kick
        for event in "In1", "Pass":
            senders = [(rng.randrange(3), rng.choice(["Out0", "Out1", "Pass"])) for _ in range(rng.randint(1, 2))]
            first, *rest = [parts[sender][sent] for sender, sent in senders]
            part[event] = sum(rest, first)
            links += [(sender, sent, receiver, event) for sender, sent in senders]
    lanes = [[random_chart(reference.Chart, own, limits=(1, 2)) for own in seeds] for _ in range(LANES)]
    for part, expected in zip(parts, lanes[0], strict=True):
        if "b" not in expected.inputs["In1"] + expected.inputs["Pass"]:
            part["b"] = 0
        if "h" in expected.inputs["In0"]:
            part["In0.h"] = level

    sim = fbdsim.Simulation(model, LANES, dt=10, engine=engine)
    for step in range(25):
        levels, kicks = [rng.randrange(7) for _ in lanes], [rng.random() < 0.3 for _ in lanes]
        for lane, value, kicked in zip(lanes, levels, kicks, strict=True):
            for number, chart in enumerate(lane):
                messages, chart.inbox = chart.inbox + [("In0", {"h": value})] * kicked, []
                chart.step(10 * step, {"a": value}, messages)
                for event, data in chart.sent:
                    for _, _, receiver, received in (link for link in links if link[:2] == (number, event)):
                        lane[receiver].inbox.append((received, data))
                if max(len(other.inbox + other.sent) for other in lane) > 200:
                    assert step > 0
                    return  # The messages multiply without end; a full mailbox has a test of its own.
        sim["level"], sim["kick"] = levels, kicks
        sim.step()
        for number, lane in enumerate(lanes):
            for position, chart in enumerate(lane):
                assert_same_chart(sim, f"c{position}.", number, chart, charts[position].states)


def random_interface(rng):
    xml = ""
    for side, events, variables in ("Input", ["I0", "I1"], "ab"), ("Output", ["O0", "O1"], "xy"):
        xml += f"<Event{side}s>"
        for event in events:
            carried = "".join(f'<With Var="{name}"/>' for name in rng.sample(variables, rng.randint(0, 2)))
            xml += f'<Event Name="{event}">{carried}</Event>'
        declared = [
            f'<VarDeclaration Name="{name}" Type="INT" InitialValue="{rng.randrange(7)}"/>' for name in variables
        ]
        xml += f"</Event{side}s><{side}Vars>{''.join(declared)}</{side}Vars>"
    return f"<InterfaceList>{xml}</InterfaceList>"


def random_basic(rng):
    count, ecc = rng.randint(2, 4), ""
    for state in range(count):
        outputs = rng.choices(["O0", "O1", ""], k=rng.choice([0, 1, 1, 1, 2]))
        actions = "".join(f'<ECAction Algorithm="A{rng.randrange(2)}" Output="{output}"/>' for output in outputs)
        ecc += f'<ECState Name="S{state}">{actions}</ECState>'
        for _ in range(rng.randint(1, 3)):
            guard = rng.choice(["", f"[{comparison(rng, 'abxy')}]".replace("<", "&lt;")])
            condition = rng.choice(["I0", "I1", ""] if state else ["I0", "I1"]) + guard or "1"
            ecc += f'<ECTransition Source="S{state}" Destination="S{rng.randrange(count)}" Condition="{condition}"/>'
    algorithms = [f'<Algorithm Name="A{n}"><ST>{statement(rng, "xy", "abxy")}</ST></Algorithm>' for n in range(2)]
    return f"<BasicFB><ECC>{ecc}</ECC>{''.join(algorithms)}</BasicFB>"


def random_network(rng, types):
    xml, backwards = "", rng.choice([0, 0.15])
    sources, destinations, shown, sampled = [(-1, "I0"), (-1, "I1")], [(9, "O0"), (9, "O1")], ["a", "b"], ["x", "y"]
    for number in range(rng.randint(2, 4)):
        name, kind = f"p{number}", rng.choice([*types, *types, "E_DELAY", "E_CYCLE"])
        if kind.startswith("E_"):
            parameter = f'<Parameter Name="DT" Value="T#{rng.choice([10, 20, 20, 30])}ms"/>'
            sources += [(-1, f"{name}.EO")]
            destinations += [(9, f"{name}.{event}") for event in ("START", "START", "STOP")]
        else:
            parameter = f'<Parameter Name="a" Value="{rng.randrange(7)}"/>'
            sources += [(number, f"{name}.O0"), (number, f"{name}.O1")]
            destinations += [(number, f"{name}.I0"), (number, f"{name}.I1")]
            shown += [f"{name}.x", f"{name}.y"]
            sampled += [f"{name}.a", f"{name}.b"]
        xml += f'<FB Name="{name}" Type="{kind}">{parameter}</FB>'
    events = []
    for rank, source in sources:
        later = [name for other, name in destinations if other > rank or rng.random() < backwards]
        events += [(source, name) for name in rng.choices(later, k=rng.randint(1, 2))]
    rng.shuffle(events)
    data = [(rng.choice(shown), name) for name in sampled if rng.random() < 0.8]
    for tag, pairs in ("EventConnections", events), ("DataConnections", data):
        xml += f"<{tag}>" + "".join(f'<Connection Source="{a}" Destination="{b}"/>' for a, b in pairs) + f"</{tag}>"
    return f"<FBNetwork>{xml}</FBNetwork>"


def random_application(rng):
    """The files of a type, and steps with the outcome in each lane."""
    files = {}
    for number in range(rng.choice([1, 3, 3, 4])):
        body = random_basic(rng) if number < 2 else random_network(rng, list(files))
        files[f"T{number}"] = f'<FBType Name="T{number}">{random_interface(rng)}{body}</FBType>'
    lanes, steps, now = [reference.Application(files, list(files)[-1]) for _ in range(LANES)], [], 0
    for step in range(15):
        dt, given, expected = rng.choice([0, 10, 10, 45]), [], []
        now += dt if step else 0
        for lane in lanes:
            wires, sent = {name: rng.randrange(7) for name in "ab"}, {name: rng.random() < 0.5 for name in ("I0", "I1")}
            lane.step(now, wires, [event for event in sent if sent[event]])
            given.append(wires | sent)
            expected.append((lane.emitted, lane.published["x"], lane.published["y"]))
        steps.append((dt, given, expected))
    return files, steps


@pytest.mark.parametrize("seed", range(CASES))
def test_a_random_type_follows_the_rules_in_every_lane(seed, engine, tmp_path):
    rng = random.Random(seed)
    while True:
        try:
            files, steps = random_application(rng)
        except reference.Endless:
            continue
        if any(emitted for _, _, expected in steps for emitted, _, _ in expected):
            break
    for name, text in files.items():
        (tmp_path / f"{name}.fbt").write_text(text)
    sim = fbdsim.Simulation(fbdsim.load(tmp_path / f"{name}.fbt"), LANES, engine=engine)
    for dt, given, expected in steps:
        for name in given[0]:
            sim[name] = [values[name] for values in given]
        sim.step(dt=dt)
        assert [(sim.events(lane), sim["x"][lane], sim["y"][lane]) for lane in range(LANES)] == expected
    assert not sim.faults


def assert_engines_agree_in_many_lanes(scheme, seed, lanes=600, steps=25):
    rng = np.random.default_rng(seed)
    highs = {name: {"event": 2, "bool": 2, "time": 60}.get(port.type, 7) for name, port in scheme.inputs.items()}
    inputs = {name: rng.integers(0, high, (steps, lanes)) for name, high in highs.items()}
    jit, interp = (fbdsim.Simulation(scheme, lanes, engine=engine) for engine in ("jit", "interp"))
    ours, theirs = (sim.run(steps, inputs=inputs, record=list(sim.scheme.signals)) for sim in (jit, interp))
    for name in jit.scheme.signals:
        np.testing.assert_array_equal(ours[name], theirs[name], f"{scheme.name}: {name}")
    assert [jit.events(lane) for lane in range(lanes)] == [interp.events(lane) for lane in range(lanes)]
    assert jit.faults == interp.faults


@pytest.mark.parametrize("seed", range(CASES // 5))
def test_a_random_chart_runs_alike_on_both_engines_in_many_lanes(seed):
    assert_engines_agree_in_many_lanes(random_chart(fbdsim.Chart, seed), seed)


def test_the_recorded_types_run_alike_on_both_engines_in_many_lanes(cases):
    paths = sorted((cases / "ecc" / "files").glob("*.fbt"))
    assert paths
    for seed, path in enumerate(paths):
        assert_engines_agree_in_many_lanes(fbdsim.load(path), seed)
