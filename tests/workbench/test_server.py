"""The command, and whom its server answers."""

import json
import signal
import socket
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest


def send(url, path="", keys=None, **headers):
    address = urlsplit(url)
    connection = HTTPConnection(address.hostname, address.port)
    body = None if keys is None else json.dumps(keys)
    connection.request("GET" if keys is None else "POST", address.path + path, body, headers)
    response = connection.getresponse()
    content = response.read()
    connection.close()
    return response.status, json.loads(content) if "json" in response.getheader("content-type") else content


def drop_first(url, **headers):
    plan = send(url, "api/plan")[1]
    return send(url, "api/drop", {"revision": plan["revision"], "entries": [plan["rows"][0]["entry"]]}, **headers)


def test_only_the_servers_own_page_is_answered(serve, study_file):
    url = serve(study_file)
    port, root = urlsplit(url).port, f"http://{urlsplit(url).netloc}"
    assert urlsplit(url).hostname == "127.0.0.1"
    others = [{"Host": "example.test"}, {"Host": f"example.test:{port}"}, {"Origin": "null"}]
    for headers in (*others, {"Origin": "http://example.test"}, {"Origin": f"{root}0"}):
        assert send(url, "api/plan", **headers)[0] == drop_first(url, **headers)[0] == 403
    for path in ("/", "/api/plan", "/other/api/plan", f"{urlsplit(url).path[:-2]}/api/plan"):
        assert send(root, path)[0] == 403
    assert send(url, "api/status")[1]["revision"] == 0
    assert drop_first(url, Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200


def test_only_the_pages_files_and_a_scenarios_two_are_served(serve, study_file, wait_until):
    url = serve(study_file)
    send(url, "api/save", {"revision": 0, "name": "A"})
    wait_until(lambda: not send(url, "api/status")[1]["task"]["running"])
    assert send(url, "scenarios/A/plan.xlsx")[1][:2] == b"PK"
    (study_file.parent / "plan.xlsx").write_text("mine")
    for path in ("scenarios/A/run.json", "scenarios/%2E%2E/plan.xlsx", "static/..%2Fserver.py", "static/../server.py"):
        assert send(url, path)[0] == 404


def test_the_run_that_is_served_cannot_be_overwritten(serve, bench):
    run = bench.save("A")
    bench.close()
    status, answer = send(serve(run, run.parent), "api/save", {"revision": 0, "name": "a", "overwrite": True})
    assert status == 400 and "the study's own folder" in answer["error"]


def test_an_edit_from_a_tab_that_is_behind_is_refused(serve, study_file):
    url = serve(study_file)
    assert drop_first(url)[0] == 200
    status, answer = send(url, "api/undo", {"revision": 0})
    assert (status, answer["reason"]) == (409, "stale") and send(url, "api/plan")[1]["undo"]


@pytest.mark.parametrize(
    "keys", [[], {}, {"revision": 0, "entry": {"kind": "order"}}, {"revision": 0, "entry": {"kind": []}}]
)
def test_a_malformed_request_is_refused(serve, study_file, keys):
    assert send(serve(study_file), "api/add", keys)[0] == 400


def test_a_bad_study_or_a_port_in_use_gives_one_message(cli, study_file):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", study_file, "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.code == 2 and "--port" in outcome.err
    study_file.write_text(study_file.read_text("utf-8").replace("lead_time = 0.5", "lead_tim = 0.5"), "utf-8")
    outcome = cli("serve", study_file, "--no-browser")
    assert outcome == cli("check", study_file) and outcome.code == 2


@pytest.mark.skipif(sys.platform == "win32", reason="checks/serving.py does this there.")
def test_a_run_is_served_and_a_kill_loses_no_edit(cli, spawn, study_file, tmp_path):
    (tmp_path / "plan.toml").write_text('[plan]\norders = [{ part = "pump", at = 1 }, { part = "valve", at = 2 }]')
    run = tmp_path / "run"
    cli("evaluate", study_file, "--plan", tmp_path / "plan.toml", "--points", 16, "--no-explain", "--out", run)
    before = {path: path.read_bytes() for path in run.iterdir()}
    killed = spawn("-m", "npvopt", "serve", run, "--no-browser")
    assert drop_first(killed.stdout.readline().strip())[0] == 200
    killed.kill()
    killed.wait()
    again = spawn("-m", "npvopt", "serve", run, "--no-browser")
    [row] = send(again.stdout.readline().strip(), "api/plan")[1]["rows"]
    again.send_signal(signal.SIGINT)
    assert again.wait() == 0 and "Traceback" not in again.stderr.read()
    assert row["entry"]["part"] == "valve" and before == {path: path.read_bytes() for path in before}
