"""The manual's rules for charts and IEC 61499 types, followed word for word, for one instance and with no speed-ups.

It shares no code with the product. All variables are small integers, and Structured Text is one statement a line.
"""

import re
from collections import deque
from functools import cache
from types import SimpleNamespace
from xml.etree import ElementTree


@cache
def python(text, mode):
    for old, new in (" = ", " == "), (":=", "="), ("MOD", "%"), ("NOT", "not"), ("END_IF;", ""), ("IF", "if"):
        text = text.replace(old, new)
    return compile(text.replace(" THEN", ":"), "<chart>", mode)


class Chart:
    """Built by the same calls as fbdsim.Chart."""

    def __init__(self, *, process_on, transition_mode, transition_limit, initial_state, inactive_states):
        self.on, self.mode, self.limit = process_on, transition_mode, transition_limit
        self.initial, self.inactive = initial_state, inactive_states or [initial_state]
        self.values, self.inputs, self.outputs, self.passed, self.public = {}, {}, {}, set(), set()
        self.actions, self.transitions = {}, []
        self.current, self.visited, self.entered, self.now = initial_state, {initial_state}, 0, 0
        self.held = self.alarm = False
        self.inbox, self.sent = [], []

    def argument(self, name, type):
        self.values[name] = 0
        self.public.add(name)

    def argument_out(self, name, type):
        self.values[name] = 0

    internal_argument = argument_out

    def event_in(self, name, data):
        self.inputs[name] = data

    def event_out(self, name, data):
        self.outputs[name] = data

    def event_in_out(self, name, data):
        self.inputs[name] = data
        self.passed.add(name)

    def state(self, name):
        self.actions[name] = []

    def action(self, state, run, emit):
        self.actions[state].append((run, emit))

    def transition(self, source, target, event, when):
        self.transitions.append((source, target, event, when))

    def step(self, now, wires, messages, override=None):
        """`messages` are pairs of an event and its data, and `override` is a state or None."""
        self.now, self.sent = now, []
        forced = override if override and (not self.held or override != self.current) else None
        self.held = override is not None
        runs = [[message] for message in messages] if "E" in self.on else [messages]
        if "E" in self.on and ("C" in self.on or (forced and not runs)):
            runs.append([])
        self.values.update(wires)
        for offered in runs:
            self.values.update(wires)
            for event, data in offered:
                self.values.update({name: data[name] for name in self.inputs[event] if name in data})
            self.run({event for event, _ in offered}, forced)
            self.sent += [(event, data) for event, data in offered if event in self.passed]
            forced = None

    def run(self, events, forced):
        taken = 0
        if forced:
            return self.enter(forced)
        while not self.held:
            enabled = (
                (target, event)
                for source, target, event, when in self.transitions
                if source == self.current and (event is None or event in events)
                if when is None or eval(python(when, "eval"), self.properties(), self.values)
            )
            target, event = next(enabled, (None, None))
            if target is None:
                break
            if taken == self.limit:
                self.alarm = True
                break
            events.discard(event)
            taken += 1
            self.enter(target)
            if "O" in self.mode or ("S" in self.mode and target == self.initial):
                break
        if "P" in self.mode and not taken:
            self.act()

    def properties(self):
        def of(state):
            active = state == self.current
            time = (self.now - self.entered) / 1000 if active else 0
            return SimpleNamespace(Time=time, Active=active, Visited=state in self.visited)

        return {state: of(state) for state in self.actions}

    def enter(self, state):
        self.current, self.entered = state, self.now
        self.visited.add(state)
        self.act()

    def act(self):
        for script, events in self.actions[self.current]:

            def emit(events=events):
                self.sent += [(event, {name: self.values[name] for name in self.outputs[event]}) for event in events]

            exec(python(script, "exec"), {"emit": emit}, self.values)
            if "emit()" not in script:
                emit()


class Endless(Exception):
    """A stimulus causes more than a test has time for."""


class Block:
    def __init__(self, files, type_name, parent=None, name=None):
        self.type, self.parent, self.name = type_name, parent, name
        self.root = parent.root if parent else self
        self.xml = ElementTree.fromstring(files[type_name])
        declared = self.xml.iter("VarDeclaration")
        self.values = {variable.get("Name"): int(variable.get("InitialValue", 0)) for variable in declared}
        self.published = dict(self.values)
        self.state = next((state.get("Name") for state in self.xml.iter("ECState")), None)
        self.parts = {fb.get("Name"): Block(files, fb.get("Type"), self, fb.get("Name")) for fb in self.xml.iter("FB")}

    def carried(self, side, event):
        events = self.xml.findall(f"InterfaceList/Event{side}s/Event")
        listed = {other.get("Name"): [item.get("Var") for item in other] for other in events}
        names = [variable.get("Name") for variable in self.xml.findall(f"InterfaceList/{side}Vars/VarDeclaration")]
        return [name for name in names if name in listed[event] or not any(name in some for some in listed.values())]

    def wire(self, destination, otherwise):
        """What reaches a pin inside this composite."""
        connection = self.xml.find(f".//DataConnections/Connection[@Destination='{destination}']")
        if connection is not None:
            part, _, pin = connection.get("Source").rpartition(".")
            return self.parts[part].published[pin] if part else self.values[pin]
        part, _, pin = destination.rpartition(".")
        parameter = self.xml.find(f".//FB[@Name='{part}']/Parameter[@Name='{pin}']")
        return otherwise if parameter is None else int(re.sub(r"\D", "", parameter.get("Value")))

    def send(self, source):
        for connection in self.xml.findall(f".//EventConnections/Connection[@Source='{source}']"):
            part, _, pin = connection.get("Destination").rpartition(".")
            self.root.queue.append((self.parts[part].receive, pin) if part else (self.leave, pin))

    def emit(self, event):
        self.published.update({name: self.values[name] for name in self.carried("Output", event)})
        if self.parent:
            self.parent.send(f"{self.name}.{event}")
        else:
            self.emitted.append(event)

    def leave(self, event):
        self.values.update({name: self.wire(name, self.values[name]) for name in self.carried("Output", event)})
        self.emit(event)

    def receive(self, event):
        for name in self.carried("Input", event):
            outer = self.parent.wire(f"{self.name}.{name}", self.values[name]) if self.parent else self.wires[name]
            self.values[name] = outer
        if self.type in ("E_DELAY", "E_CYCLE"):
            self.time(event)
        elif self.parts:
            self.send(event)
        else:
            self.run(event)

    def time(self, event):
        timers = self.root.timers
        if event == "STOP":
            timers.pop(self, None)
        elif self not in timers:
            self.period = max(self.values["DT"], 1)
            timers[self] = self.root.now + self.period

    def run(self, event):
        for _ in range(50):
            for transition in self.xml.findall(f".//ECTransition[@Source='{self.state}']"):
                wanted, _, guard = transition.get("Condition").rstrip("]").partition("[")
                if wanted in ("", "1", event) and eval(python(guard or "1", "eval"), {}, self.values):
                    break
            else:
                return
            self.state, event = transition.get("Destination"), None
            for action in self.xml.find(f".//ECState[@Name='{self.state}']"):
                text = self.xml.find(f".//Algorithm[@Name='{action.get('Algorithm')}']/ST").text
                exec(python(text, "exec"), {}, self.values)
                if action.get("Output"):
                    self.emit(action.get("Output"))
        raise Endless


TIMER = """<FBType><InterfaceList>
<EventInputs><Event Name="START"><With Var="DT"/></Event><Event Name="STOP"/></EventInputs>
<EventOutputs><Event Name="EO"/></EventOutputs><InputVars><VarDeclaration Name="DT"/></InputVars>
</InterfaceList></FBType>"""


class Application(Block):
    """The outermost block, with the queue and the clock."""

    def __init__(self, files, type_name):
        super().__init__({**files, "E_DELAY": TIMER, "E_CYCLE": TIMER}, type_name)
        self.queue, self.now = deque(), 0
        self.timers = {}  # Due times, in the order armed.

    def step(self, now, wires, events):
        self.wires, self.emitted = wires, []
        while self.timers and min(self.timers.values()) <= now:
            timer = min(self.timers, key=self.timers.get)
            self.now = self.timers.pop(timer)
            if timer.type == "E_CYCLE":
                self.timers[timer] = self.now + timer.period
            self.stimulate(timer.emit, "EO")
        self.now = now
        for event in events:
            self.stimulate(self.receive, event)

    def stimulate(self, *entry):
        self.queue.append(entry)
        for _ in range(120):
            if not self.queue:
                return
            handle, event = self.queue.popleft()
            handle(event)
        raise Endless
