"""Tokens, sign-in by a proxy, and serving under a path."""

from urllib.parse import urljoin

import pytest

from mto_advisor.errors import InputError
from mto_advisor.web import settings as settings_module
from mto_advisor.web.settings import web_settings
from tests.web.site import at, port

SETTING = {"corridor": "north", "section": "s1", "mto": 4, "by": "Somebody else"}
OVERRIDE = SETTING | {"reason": "Rain", "ends_at": at(60)}
SIGN_IN = {"MTO_USER_HEADER": "X-User", "MTO_GROUPS_HEADER": "X-Groups", "MTO_WRITE_GROUPS": "cco, chiefs"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.mark.slow
@pytest.mark.parametrize("others", [{}, {"MTO_API_TOKEN": "writes"}])
def test_the_read_token_reads_and_computes_but_writes_nothing(open_site, others):
    site = open_site(settings=web_settings({"MTO_API_READ_TOKEN": "reads"} | others))
    assert site.post("settings", **SETTING).status_code == site.http.get("/metrics").status_code == 401
    site.http.headers.update(bearer("reads"))
    for path in ("/metrics", "/api/v1/changes", "/api/v1/advice/trains", "/dashboard/railway"):
        assert site.http.get(path).status_code == 200
    assert site.post("infer", stops=1, restrictions=1, saturation=1).status_code == 200
    for path, body in [
        ("/api/v1/settings", SETTING),
        ("/api/v1/overrides", OVERRIDE),
        ("/dashboard/settings", {"settings": [SETTING]}),
    ]:
        answer = site.http.post(path, json=body)
        assert (answer.status_code, answer.json()["code"], site.sent) == (403, "read_only", [])


@pytest.mark.slow
def test_a_token_file_rotates_without_a_restart_and_ends_the_old_streams(open_site, tmp_path, monkeypatch):
    monkeypatch.setattr(settings_module, "_REREAD_S", 0)
    file = tmp_path / "token"
    file.write_text("old\n")
    site = open_site(settings=web_settings({"MTO_API_TOKEN_FILE": str(file)}))
    site.feed(port(0, 20))

    def accepted():
        return [name for name in ("old", "new") if site.http.get("/metrics", headers=bearer(name)).is_success]

    def replace(text):
        """In one step: the open stream keeps reading the file, and an empty one would revoke its token."""
        (tmp_path / "draft").write_text(text)
        (tmp_path / "draft").replace(file)

    with site.http.stream("GET", "/api/v1/advice/stream", headers=bearer("old")) as stream:
        replace("a slip of the hand")
        assert accepted() == ["old"]
        replace("old\r\nnew\r\n")
        assert accepted() == ["old", "new"]
        replace("new")
        assert accepted() == ["new"]
        assert stream.read().startswith(b"event: section_advice")
    for revoke in (lambda: file.write_text(" \n"), file.unlink):
        revoke()
        assert (accepted(), site.http.get("/metrics").status_code) == ([], 401)
        file.write_text("new")
        assert accepted() == ["new"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ([("X-User", "João".encode()), ("X-Groups", "staff, cco")], None),
        ([("X-User", "Ana"), ("X-Groups", "staff,cco-trainees")], "not_in_group"),
        ([("X-User", "Ana")], "not_in_group"),
        ([("X-User", "Ana"), ("X-Groups", "cco"), ("X-Groups", "staff")], "not_in_group"),
        ([("X-Groups", "cco")], "not_signed_in"),
        ([("X-User", "Chief"), ("X-User", "Ana"), ("X-Groups", "cco")], "not_signed_in"),
    ],
)
def test_behind_a_proxy_only_named_groups_write_and_under_their_own_name(open_site, headers, code):
    site = open_site(settings=web_settings(SIGN_IN))
    assert site.http.post("/api/v1/settings", json=SETTING, headers=headers).json().get("code") == code
    assert [decision.by for decision in site.sent] == ([] if code else ["João"])
    assert site.http.get("/api/v1/overrides", headers=headers).status_code == 200


def test_a_proxys_headers_do_not_stand_in_for_the_token(open_site):
    site = open_site(
        settings=web_settings(SIGN_IN | {"MTO_API_TOKEN": "writes", "MTO_API_READ_TOKEN": "reads"})
    )
    site.http.headers.update({"X-User": "Ana", "X-Groups": "cco"})
    answers = [
        site.http.post("/api/v1/settings", json=SETTING, headers=bearer(each)) for each in ("no", "reads")
    ]
    assert [answer.status_code for answer in answers] == [401, 403]
    assert site.http.post("/api/v1/settings", json=SETTING, headers=bearer("writes")).json()["by"] == "Ana"


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"MTO_API_TOKEN": "secret", "MTO_API_READ_TOKEN": "secret"}, "so it could write"),
        ({"MTO_API_TOKEN": "secret", "MTO_API_TOKEN_FILE": "token"}, "both set"),
        ({"MTO_API_READ_TOKEN": "top secret"}, "MTO_API_READ_TOKEN: should be visible ASCII"),
        ({"MTO_API_TOKEN_FILE": "missing"}, "MTO_API_TOKEN_FILE: missing: cannot be read"),
        ({"MTO_WRITE_GROUPS": "cco"}, "set all of"),
        (SIGN_IN | {"MTO_WRITE_GROUPS": " , "}, "set all of"),
        ({"MTO_USER_HEADER": "X-User: Ana"}, "the name of a header"),
        ({"MTO_ROOT_PATH": "https://proxy.example/mto"}, "such as /mto"),
    ],
)
def test_a_bad_setting_is_named_and_no_token_is_shown(environment, cause):
    with pytest.raises(InputError, match=cause) as raised:
        web_settings(environment)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("passed_on", ["", "/mto"])
def test_behind_a_proxy_redirects_and_the_description_stay_under_its_path(open_site, passed_on):
    site = open_site(settings=web_settings({"MTO_ROOT_PATH": passed_on}))
    outside = "https://proxy.example/mto"
    moved = site.http.get(f"{passed_on}/api/v1/overrides/?corridor=north").headers["Location"]
    assert urljoin(f"{outside}/api/v1/overrides/", moved) == f"{outside}/api/v1/overrides?corridor=north"
    (server,) = site.http.get(f"{passed_on}/openapi.json").json()["servers"]
    assert urljoin(f"{outside}/openapi.json", server["url"]).rstrip("/") == outside
    for path in (passed_on or "/", f"{passed_on}/static/scripts/main.js", "/healthz"):
        assert site.http.get(path).status_code == 200


def test_the_token_is_needed_under_the_path_too(open_site):
    site = open_site(settings=web_settings({"MTO_ROOT_PATH": "/mto/", "MTO_API_TOKEN": "right"}))
    assert site.http.get("/mto/metrics").status_code == 401
    assert site.http.get("/mto/metrics", headers=bearer("right")).status_code == 200
