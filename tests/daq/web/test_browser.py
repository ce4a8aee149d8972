import pytest

from daq import simulation

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

MARKUP = "<img src=x onerror=alert(1)>"
WIDTHS = 1280, 768
# A page asks for news every three seconds, and at once when it comes into view.
LOOK_NOW = "document.dispatchEvent(new Event('visibilitychange'))"


def visit(page, site, path):
    page.goto(site.server.url + path.removeprefix("/"))


def press(page, name):
    page.get_by_role("button", name=name).click()


def pump_and_finish(page):
    expect(page.locator("#force")).to_contain_text("kN")  # its script is running
    press(page, "To the target")
    expect(page.locator("#advice")).to_have_text("On target")
    expect(page.locator("#specimen-looks tbody tr").last).to_contain_text("-C")
    press(page, "Take the reading after")
    expect(page.locator("#done")).to_contain_text("is in the journal")


def test_every_page_draws_and_fits(demo, page):
    for path in (
        *("/", "/rigs/R1", "/mixes", "/mixes/M2", "/specimens/M1-B", "/chambers/main", "/read"),
        *("/assistant/R1", "/record?form=strength", "/alarms", "/journal", "/reports", "/api/docs"),
    ):
        visit(page, demo, path)
        expect(page.locator(".plot canvas")).to_have_count(page.locator(".chart").count())
        for width in WIDTHS:
            page.set_viewport_size({"width": width, "height": 900})
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    assert page.errors == []


def test_charts_and_forms_by_keyboard_in_us_units(demo, page):
    visit(page, demo, "/rigs/R1")
    page.get_by_role("button", name="US", exact=True).click()
    expect(page.locator("#standing")).to_contain_text("lbf")
    page.wait_for_load_state()
    chart = page.locator(".chart").first
    chart.get_by_role("button", name="Target").press("Enter")
    chart.get_by_role("button", name="Log").press("Enter")
    with page.expect_response("**/api/chart?*since_days*"):
        chart.locator(".plot").press("+")
    with page.expect_download() as download:
        chart.get_by_role("link", name="Download CSV").press("Enter")
    text = download.value.path().read_text("utf-8-sig")
    assert text.startswith("line,time,days,force_lbf,doubt\nForce,")
    assert "Target" not in text

    visit(page, demo, "/record?form=strength&about=M1")
    page.get_by_label("Strengths (psi)").fill("5800, 6000")
    page.locator("main").get_by_label("Your name").fill("Kim")
    page.keyboard.press("Enter")
    expect(page.locator("main .outcome")).to_contain_text("Saved as entry")
    strength = demo.station.store.journal.entries("strength")[-1]
    assert strength.data["mpa"] == pytest.approx([39.990, 41.369], abs=1e-3)

    demo.station.store.alarms.set("low_disk", "station", MARKUP, 0)
    visit(page, demo, "/alarms")
    page.locator("[data-alarm=low_disk] button").press("Enter")
    page.locator("#acknowledge .primary").press("Enter")
    expect(page.locator("[data-alarm=low_disk]")).to_contain_text("acknowledged by Kim")
    assert page.errors == []


def test_a_form_asks_before_it_saves_what_looks_like_a_slip(site, page):
    visit(page, site, "/record?form=strength&about=M1")
    page.get_by_label("Strengths").fill("41.2 92.9 42.1")
    page.locator("main").get_by_label("Your name").fill("Kim")
    press(page, "Save the strength")
    expect(page.locator("main .outcome")).to_contain_text("92.9 MPa is 2.2 times too high")
    assert not site.station.store.journal.entries("strength")
    page.get_by_label("I have checked it").check()
    press(page, "Save the strength")
    expect(page.locator("main .outcome")).to_contain_text("Saved as entry")
    answer = site.post("/api/strengths", json={"mix": "M2", "by": "Kim", "mpa": [41.2, 92.9]})
    assert "withdraw entry" in answer.json()["warnings"][0]


def test_a_login_leads_on_and_a_silent_server_is_announced(monkeypatch, serve, write_config, page):
    monkeypatch.setenv("CREEPLAB_WEB_PASSWORD", "open sesame")
    site = serve(write_config())
    visit(page, site, "/journal")
    page.get_by_label("Password").fill("open sesame")
    press(page, "Log in")
    expect(page.get_by_role("heading", name="Journal")).to_be_visible()
    page.wait_for_load_state()  # its scripts must arrive before the server goes
    assert all("401" in error for error in page.errors)
    site.server.stop()
    site.thread.join()
    page.evaluate(LOOK_NOW)
    expect(page.locator("#stale")).to_contain_text("The station does not answer")


# Last, since the daemon runs until the end of the module.
@pytest.mark.parametrize(("width", "name"), [(1280, "R1"), (768, "R2")])
def test_load_read_lose_load_and_rejack(daemon, page, width, name):
    station, url = daemon
    page.set_viewport_size({"width": width, "height": 900})
    rig = page.locator(f"[data-rig={name}]")
    alarm = page.locator("[data-alarm=load_loss]").filter(has_text=name)
    page.goto(url)
    rig.get_by_role("link", name="Load").click()
    page.wait_for_load_state()
    page.get_by_label("Stress, in %").fill("30")
    target_kn = float(page.get_by_label("Target force").input_value())
    page.locator("main").get_by_label("Your name").fill(MARKUP)
    press(page, "Take the zero reading")
    expect(page.locator("#advice")).to_have_text("Pump")
    press(page, "+20 %")
    expect(page.locator("#specimen-looks")).to_contain_text(" mm")
    page.reload()
    pump_and_finish(page)
    [load] = [entry for entry in station.store.journal.entries("load") if entry.subject == name]
    assert (load.by, load.data["kn"]) == (MARKUP, target_kn)

    page.get_by_role("link", name="Read now").click()
    page.wait_for_load_state()
    page.locator("main").get_by_label("Note").fill("=1+1")
    press(page, "Take the reading")
    expect(page.locator("#values")).to_contain_text("wires:vw30")
    assert station.store.journal.entries("reading")[-1].note == "=1+1"

    page.get_by_role("link", name="Overview").click()
    expect(rig).to_contain_text("load lost")
    expect(alarm).to_have_count(0)
    simulation.jack(station, name, 0.96 * target_kn)
    expect(rig).to_contain_text("Re-jack now")  # the page is not reloaded
    expect(alarm).to_be_visible()
    page.locator("#to-do li").filter(has_text=name).get_by_role("link", name="Re-jack").click()
    page.wait_for_load_state()
    press(page, "Take the reading before")
    pump_and_finish(page)
    page.locator("#done").get_by_role("link", name="Overview").click()
    expect(rig).to_be_visible()
    expect(alarm).to_have_count(0)
    expect(rig).not_to_contain_text("Re-jack now")
    rig.get_by_role("link", name="Curves").click()
    expect(page.locator(".plot canvas")).to_have_count(2)
    expect(page.locator("#entries")).to_contain_text(MARKUP)
    assert page.errors == []
