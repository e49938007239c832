"""The web layer on a real socket, over real advisors, on a small invented railway."""

import asyncio
import json
import socket
import threading
import time
from datetime import UTC, datetime, timedelta

import httpx
import uvicorn
from prometheus_client import CollectorRegistry

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.advice import Withdrawal, message_bytes
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.web.app import create_app
from mto_advisor.web.settings import Tokens, WebSettings
from mto_advisor.web.view.railway_view import RailwayView

# The feed is dated months before the real time, as a replayed one is.
START = datetime(2026, 3, 2, 12, tzinfo=UTC)
REAL_NOW = datetime(2026, 9, 1, tzinfo=UTC)
SECTIONS = [("s1", 0, 15), ("s2", 15, 30)]

TRACK = {
    "metadata": {"id": "invented"},
    "altitude": {"unit": "m", "value": 200},
    "stops": {"unit": "m", "values": [0, 30000]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 70]]},
    "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 0], [5000, 4], [10000, 0]]},
}
TRAIN = """
name = "grain"
mass_t = 4000
length_m = 600
rotating_mass_factor = 1.04
max_speed_kmh = 80
max_wheel_power_kw = 5000
max_tractive_force_kn = 900
braking_force_kn = 1500
resistance_n = [40000, 300, 90]
curve_resistance_n_m_per_t = 6000
fuel_l_per_h = [[0, 25], [5000, 1200]]
"""


def write_railway(folder):
    """`north` has its port at km 30, and `south` at km 0."""
    (folder / "track.json").write_text(json.dumps(TRACK))
    (folder / "grain.toml").write_text(TRAIN)
    lines = ['[train_types]\ngrain = "grain.toml"', "[diesel]\nprice_per_l = 5\nco2_kg_per_l = 100"]
    for corridor, port_km in (("north", 30), ("south", 0)):
        lines.append(f'[[corridor]]\nid = "{corridor}"\ntrack = "track.json"\nport_km = {port_km}')
        lines.append('timezone = "America/Sao_Paulo"')
        for name, low, high in SECTIONS:
            lines.append(f'[[corridor.section]]\nid = "{name}"\nfrom_km = {low}\nto_km = {high}')
            lines.append("stops_quartiles = [0, 1, 2, 3, 4]\nrestrictions_quartiles = [0, 4, 6, 8, 12]")
    (folder / "railway.toml").write_text("\n".join(lines))
    return read_railway(folder / "railway.toml")


def write_network(folder, more="", trunk=""):
    """`north` has its port at km 30. `spur` leaves it at km 15, and leads to a silo. `north` has loops."""
    write_railway(folder)
    (folder / "loops.csv").write_text("name,from_km,to_km\nL1,0,2\nL2,14,16\nL3,28,30")
    head, north, south = (folder / "railway.toml").read_text().split("[[corridor]]")
    north = north.replace("port_km", f'loops = "loops.csv"\nport_service_min = 60\n{trunk}\nport_km')
    spur = south.replace('"south"', '"spur"\njoins = {corridor = "north", km = 15}').replace(
        'id = "s1"', 'id = "b1"'
    )
    spur = (
        spur.replace('id = "s2"', 'id = "b2"')
        + '\n[[corridor.terminal]]\nid = "silo"\nkm = 30\nservice_min = 90'
    )
    (folder / "railway.toml").write_text("[[corridor]]".join([head, north, spur]) + f"\n{more}")
    return read_railway(folder / "railway.toml")


def at(minute):
    return (START + timedelta(minutes=minute)).isoformat().replace("+00:00", "Z")


def event(kind, minute, **fields):
    return {"type": kind, "corridor": "north", "time": at(minute)} | fields


def port(minute, saturation_pct, **fields):
    return event("port_saturation", minute, saturation_pct=saturation_pct, **fields)


def position(minute, km, **fields):
    train = {"train_id": "T1", "train_type": "grain", "speed_kmh": 60, "direction": "to_port"}
    return event("position", minute, km=km, **train | fields)


def restriction(minute, name, from_km, to_km, speed_kmh, **fields):
    place = {"from_km": from_km, "to_km": to_km, "speed_kmh": speed_kmh}
    return event("restriction", minute, restriction_id=name, **place, **fields)


def eventually(condition, within_s=20):
    deadline_s = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.02)
    return found


class Site:
    """A decision is applied at once, unless `holding` keeps it in `sent` as a slow broker would."""

    def __init__(self, railway, *, settings=None, token=None, host="127.0.0.1", illustrative=False, port=0):
        settings = WebSettings(Tokens(token)) if token else settings
        self.advisors = {name: Advisor(network) for name, network in railway.networks.items()}
        self._railway = railway
        self.view = RailwayView(railway, lambda: REAL_NOW)
        self.view_age_s = 0.0
        self.view.age_s = lambda: self.view_age_s
        self.view.mark_record_read()
        self.view.mark_past_read()
        self.sent = []
        self.holding = self.broker_away = self.answer_lost = False
        self.not_live = self.not_ready = None
        app = create_app(
            railway=railway,
            view=self.view,
            registry=CollectorRegistry(),
            send=self._send,
            live=lambda: self.not_live,
            ready=lambda: self.not_ready,
            settings=settings or WebSettings(),
            host=host,
            illustrative=illustrative,
        )
        # Whatever `host` the application is told, the test binds loopback only.
        listener = socket.create_server(("127.0.0.1", port))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port = listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=120)
        self._server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=1))
        self._loop = asyncio.new_event_loop()
        serving = self._server.serve([listener])
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[serving], daemon=True)
        self._thread.start()

    def on_loop(self, work):
        """Run `work` where the view lives."""

        async def run():
            return work()

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(120)

    def feed(self, *events):
        self.on_loop(lambda: [self.apply(parse_event(json.dumps(each).encode())) for each in events])

    def apply(self, event):
        advisor = self.advisors[self._railway.network_of[event.corridor].id]
        step = advisor.apply(event)
        for entry in step.changes:
            self.view.take("changes", entry.corridor, entry.model_dump_json().encode())
        for advice in step.advice:
            kind = "sections" if advice.type == "section_advice" else "trains"
            self.view.take(
                kind, advice.key, None if isinstance(advice, Withdrawal) else message_bytes(advice)
            )
        for corridor, pieces in advisor.take_changes().items():
            for key, value in pieces.items():
                self.view.take("state", f"{corridor}/{key}", value)

    async def _send(self, decision):
        if self.broker_away:
            raise ConnectionError("the broker is away")
        self.sent.append(decision)
        if not self.holding:
            self.apply(decision)
        if self.answer_lost:
            raise ConnectionError("no answer from the broker")

    def get(self, route, **query):
        return self.http.get(f"/api/v1/{route}", params=query).raise_for_status().json()

    def post(self, route, **body):
        return self.http.post(f"/api/v1/{route}", json=body)

    def stop(self):
        if self._thread.is_alive():
            self.on_loop(self.view.close)
            self.http.close()
            self._server.should_exit = True
            self._thread.join(30)
            self._loop.close()
