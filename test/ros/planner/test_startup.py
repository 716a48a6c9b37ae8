import threading
from types import SimpleNamespace

from stitcher_ros.parameters.config import Config
from stitcher_ros.primitives.rotors.warm_up import warm_up_rotors
from stitcher_ros.ros.planner import startup

# With no executor, a guard condition calls back at once.
NODE = SimpleNamespace(create_guard_condition=lambda callback: SimpleNamespace(trigger=callback))


def test_a_vehicle_has_its_rotors_warmed_up_once(monkeypatch):
    calls, ready = [], threading.Event()
    for module in ("stitcher_ros.planner.planner", startup.__name__):
        monkeypatch.setattr(f"{module}.warm_up_rotors", lambda: calls.append(warm_up_rotors()), raising=False)
    monkeypatch.setattr(startup.gc, "freeze", lambda: None)
    startup.Startup(NODE, Config.from_values({"vehicle.name": "x500"}), False, ready.set).begin()
    assert ready.wait(180)
    assert len(calls) == 1
