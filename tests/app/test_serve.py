"""The server of `placement serve`, on loopback."""

import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from fields import quick_plan, weather
from patience import PATIENCE
from serving import Client, served

import placement
from placement.app import edits
from placement.datasets.records import hill_records


@pytest.fixture
def folder(run_folder, tmp_path):
    return shutil.copytree(run_folder, tmp_path / "run")


@pytest.fixture
def client(folder):
    with served(folder) as client:
        yield client


def values(rows):
    return {row["name"]: row["value"] for row in rows}


def test_the_figures_equal_those_of_evaluate(client, folder, tmp_path):
    client.edit("move", station="S1", places=[[605_321.5, 5_208_123]], in_table=True)
    client.edit("remove", station="S2")
    state = client.edit("add-best")
    (tmp_path / "network.csv").write_bytes(client.request(f"/download?format=csv&{client.query}")[1])
    found = placement.evaluate(run=folder, layout=tmp_path / "network.csv")
    assert values(state["scores"]) == pytest.approx(found.expected, rel=1e-9)
    assert values(json.loads(client.request(f"/planning?{client.query}")[1])) == pytest.approx(found.scores, rel=1e-9)
    preview = client.ask("preview", {"action": "move", "station": "S1", "places": [state["stations"][0]["place"]]})
    assert values(preview["scores"]) == pytest.approx(found.expected, rel=1e-6)


def test_requests_without_the_token_or_from_elsewhere_are_refused(client, folder):
    for target in ("/", "/state", "/page.js", "/terrain.png", "/state?token=", "/state?token=%C3%A9"):
        assert client.request(target)[0] == 403
    state, order = f"/state?{client.query}", json.dumps({"version": 0, "action": "remove", "station": "S1"})
    for host in ("example.invalid", f"example.invalid:{client.port}", "127.0.0.1:1"):
        assert client.request(state, headers={"Host": host})[0] == 403
    for origin in ("http://example.invalid", "null", "http://127.0.0.1:1"):
        assert client.request(f"/edit?{client.query}", order, {"Origin": origin})[0] == 403
    (folder.parent / "secret.txt").write_text("secret")
    for path in ("/../secret.txt", "/%2e%2e/secret.txt", "/run.json", "/saved/0", "/saved/../secret.txt", "/page.html"):
        assert client.request(f"{path}?{client.query}")[0] == 404
    assert client.request(f"/edit?{client.query}", "", {"Content-Length": "200001"})[0] == 413
    assert client.request(f"/edit?{client.query}", "0\r\n\r\n", {"Transfer-Encoding": "chunked"})[0] == 411
    for name in ("../out", "a/b", "run", ".", "secret.txt"):
        assert client.edit("save", name=name)["failed"]
    assert not client.ask("state")["undo"] and not (folder.parent.parent / "out").exists()


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"action": "remove", "station": "S44"}, "no station 'S44'"),
        ({"action": "move", "station": "S1", "places": [[0, 0]]}, "no data at that place"),
        ({"action": "move", "station": "S1", "places": [[1e308, "a"]]}, "not one that this page makes"),
        ({"action": "exclude", "places": [[0, 0], [1, 1], [2, 2]], "in_table": True}, "on one line"),
        ({"action": "exclude", "places": [[0, 0], [1, 0], [2, 2]], "in_table": True}, "outside the map"),
        ({"action": "pick", "layout": 0}, "no layout 0"),
    ],
)
def test_a_bad_edit_gets_a_message_and_changes_nothing(client, order, message):
    answer = client.edit(**order)
    assert message in answer.get("error", answer.get("message")) and not client.ask("state")["undo"]


@pytest.mark.usefixtures("without_report")
def test_of_two_tabs_that_edit_at_once_one_wins_and_the_other_is_told(client, folder):
    count = len(client.ask("state")["stations"])
    orders = [{"version": 0, "action": "remove", "station": name} for name in ("S1", "S2")]
    with ThreadPoolExecutor(2) as tabs:
        answers = list(tabs.map(lambda order: client.ask("edit", order), orders))
        assert sorted(answer["status"] for answer in answers) == [200, 409]
        saves = list(tabs.map(lambda _: client.ask("edit", {"version": 1, "action": "save", "name": "new"}), orders))
    assert sorted(answer["status"] for answer in saves) == [200, 409]
    names = [one["name"] for one in client.settled()["stations"]]
    assert (
        placement.load_run(folder.parent / "new").recommended["station"].tolist() == names and len(names) == count - 1
    )


def test_a_restart_keeps_every_edit_and_what_can_be_undone_and_redone(folder):
    with served(folder) as client:
        states = [client.ask("state"), client.edit("reject", station="S2"), client.edit("pin", station="S2")]
        client.edit("undo")
    with served(folder) as client:
        found = [client.ask("state"), client.edit("redo"), client.edit("undo"), client.edit("undo")]
    for key in ("stations", "closures", "scores"):
        assert [state[key] for state in found] == [states[step][key] for step in (1, 2, 1, 0)]


def test_starting_again_does_not_bring_back_a_rejected_site(client):
    replaced = client.edit("reject", station="S1")
    again = client.edit("pick", layout=replaced["layout"])
    assert [one["reason"] for one in again["breaches"]] == ["S1 cannot stand there: that site was rejected."]
    assert client.edit("save", name="new")["failed"] and client.edit("improve")["breaches"] == []


@pytest.mark.usefixtures("without_report")
def test_edits_are_not_applied_to_a_run_that_has_gained_a_pin(folder, refused):
    out = folder.with_name("pinned")
    placement.revise(folder, pin="S2", out=out)
    with served(out) as client:
        client.edit("remove", station="S3")
    placement.revise(folder, pin=["S1", "S2"], out=out, overwrite=True)
    assert "holds edits of another plan" in refused("serve", out, "--no-browser")


def test_long_work_reports_its_progress_and_can_be_cancelled(client, monkeypatch):
    reported, may_go_on = threading.Event(), threading.Event()

    def improved(draft, progress):
        progress("Improving the rest", 3, 12)
        reported.set()
        may_go_on.wait(PATIENCE)
        return usual(draft, progress)

    usual = edits.improved_or_replanned
    monkeypatch.setattr(edits, "improved_or_replanned", improved)
    before = client.edit("remove", station="S3")
    client.ask("edit", {"version": 1, "action": "improve"})
    assert reported.wait(PATIENCE)
    assert client.edit("undo")["status"] == 409
    assert client.ask("cancel", {})["job"] == {"stage": "Improving the rest", "done": 3, "total": 12}
    may_go_on.set()
    after = client.settled()
    assert (after["stations"], after["message"]) == (before["stations"], "Cancelled. Nothing was changed.")


@pytest.mark.usefixtures("without_report")
def test_a_broken_limit_is_shown_and_cannot_be_saved_on_a_grid_without_a_crs(tmp_path):
    plan = quick_plan(weather(crs=None), min_spacing="3km", station_cost=10, budget=60, out=tmp_path / "run")
    x, y = plan.recommended.loc[0, ["x", "y"]]
    with served(tmp_path / "run") as client:
        assert client.ask("about")["streets"] is None
        reasons = [one["reason"] for one in client.edit("add", places=[[x + 300, y]], in_table=True)["breaches"]]
        assert reasons == [
            "S1 and S7 are 300 m apart, but --min-spacing is 3 km.",
            "The network costs 70, but --budget is 60.",
        ]
        assert "300 m apart" in client.edit("save", name="new")["message"] and not (tmp_path / "new").exists()
        assert client.ask("layers/gain")["title"] == "No further station keeps every limit"
        client.edit("remove", station="S3")
        assert client.edit("improve")["breaches"] == []


@pytest.mark.usefixtures("without_report")
def test_a_plan_that_keeps_recorded_stations_is_edited_among_them(tmp_path):
    settings = {"variable": "temp", "stations": 6, "generations": 2, "population": 8, "out": tmp_path / "run"}
    plan = placement.plan(hill_records(14, 120, faults=False), **settings)
    closed = plan.stations.set_index("station").loc[plan.record.closed[0]]
    with served(tmp_path / "run") as client:
        state = client.edit("move", station=plan.recommended["station"][0], places=[[closed.lat + 1e-3, closed.lon]])
        assert [client.ask(f"layers/{kind}")["status"] for kind in ("error", "gain")] == [200, 200]
        assert not client.edit("save", name="new")["failed"]
    names = pd.DataFrame({"station": [one["name"] for one in state["stations"]]})
    assert names["station"][0] == closed.name
    expected = placement.evaluate(run=plan, layout=names).expected
    assert values(state["scores"])["field-rmse"] == pytest.approx(expected["field-rmse"])


def test_a_taken_port_a_second_server_and_damaged_edits_each_get_a_message(folder, refused):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in refused("serve", folder, "--port", taken.getsockname()[1], "--no-browser")
    with served(folder):
        assert "served already" in refused("serve", folder, "--no-browser")
    folder.with_name("run.edits.json").write_text("{")
    assert "run.edits.json is damaged" in refused("serve", folder, "--no-browser")


@pytest.mark.full
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_the_command_prints_its_address_and_ends_on_ctrl_c(folder):
    command = [sys.executable, "-m", "placement", "serve", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            client = Client(server.stdout.readline().strip())
            assert client.address.startswith("http://127.0.0.1:") and client.ask("state")["status"] == 200
            server.send_signal(signal.SIGINT)
            assert server.wait(PATIENCE) == 0
        finally:
            server.kill()
    assert [path.name for path in folder.parent.iterdir()] == ["run"]


def test_a_station_placed_by_hand_stays_through_pinning_until_it_is_released(client):
    def station(state):
        return next(one for one in state["stations"] if one["name"] == "S1")

    client.edit("move", station="S1", places=[[600_000, 5_200_000]], in_table=True)
    client.edit("pin", station="S1")
    client.edit("unpin", station="S1")
    assert station(client.edit("improve"))["x"] == 600_000
    client.edit("release", station="S1")
    assert station(client.edit("improve"))["x"] != 600_000


def test_an_edit_that_the_budget_rules_out_names_it(tmp_path, without_report):
    quick_plan(out=tmp_path / "run", stations=4, station_cost=100, budget=450, holdout=0)
    with served(tmp_path / "run") as client:
        assert "ruled out by --budget 450" in client.edit("add-best")["message"]
        client.edit("add", places=[[600_000, 5_200_000]], in_table=True)
        for action in ("reject", "improve"):
            assert "costs 500, but --budget is 450" in client.edit(action, station="S1")["message"]
