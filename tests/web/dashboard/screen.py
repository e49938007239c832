"""What a dispatcher does on the screen, for the browser's tests."""

import re

from tests.web.site import event

ENDS = "2027-01-01T00:00:00Z"


def keyed_in(minute, mto):
    return [event("setting", minute, section=name, mto=mto, by="Rui") for name in ("s1", "s2")]


def settings_row(page, section, direction):
    return page.locator("#settings tbody tr").filter(has_text=section).filter(has_text=direction)


def tab(page, name):
    page.locator("header.tabs").get_by_role("button", name=re.compile(f"^{name}")).click()


def click(page, name):
    page.get_by_role("button", name=name).click()


def type_override(page, mto, reason):
    page.locator("form.override [name=mto]").select_option(str(mto))
    page.locator("form.override [name=reason]").fill(reason)
