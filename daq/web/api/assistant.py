"""Endpoints of the loading assistant."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from daq.acquisition.assistant import operations
from daq.acquisition.assistant.live import Look
from daq.acquisition.assistant.plans import Plan, plan_for
from daq.errors import BadInput
from daq.journal.entries import check_author
from daq.journal.work import Action, Operation
from daq.web.api.changes import Body, Signed, Written
from daq.web.dashboard import INSTRUMENTS, PAGES, TheDashboard, within

router = APIRouter(prefix="/api", tags=["Loading assistant"])


class Standing(BaseModel):
    plan: Plan
    under_way: Operation | None


class OfRig(Body):
    rig: str


class Cancellation(OfRig):
    by: str


class Beginning(Cancellation):
    action: Action
    target_kn: float | None = Field(
        None, description="For a loading or a new target; else the plan's."
    )
    accept: bool | None = Field(None, description="If false, a stress above the limit is a 409.")


class Ending(OfRig, Signed):
    kn: float | None = Field(None, description="On the jack's dial, if no load cell answers.")
    accept: bool = Field(False, description="Take a force outside the band; else that is a 409.")


class Stroke(OfRig):
    kn: float


@router.get("/assistant")
@within(PAGES)
def standing(dashboard: TheDashboard, rig: str) -> Standing:
    """What can be done to a rig, to what force, and what is under way."""
    station = dashboard.station
    return Standing(plan=plan_for(station, rig), under_way=operations.under_way(station, rig))


@router.post("/assistant/begin")
@within(INSTRUMENTS)
def begin(dashboard: TheDashboard, body: Beginning) -> Operation:
    """Take the reading before a loading, re-jack or unloading."""
    check_author(body.by)
    dashboard.count_reading()
    return operations.begin(
        dashboard.station, body.rig, body.action, body.by, body.target_kn, accept=body.accept
    )


@router.post("/assistant/look")
@within(INSTRUMENTS)
def look(dashboard: TheDashboard, body: OfRig) -> Look:
    """The live force and each specimen's eccentricity. Nothing is stored."""
    return dashboard.live_view(body.rig).look()


@router.post("/assistant/finish")
@within(INSTRUMENTS)
def finish(dashboard: TheDashboard, body: Ending) -> Written:
    """Take the reading after, and write the journal entry between the two readings."""
    dashboard.count_reading()
    entry = operations.finish(
        dashboard.station, body.rig, body.by, body.note, kn=body.kn, accept=body.accept
    )
    return Written(entry=entry)


@router.post("/assistant/cancel")
@within(PAGES)
def cancel(dashboard: TheDashboard, body: Cancellation) -> Written:
    """Give up what is under way. A note records it."""
    return Written(entry=operations.cancel(dashboard.station, body.rig, body.by))


@router.post("/simulator/jack")
@within(PAGES)
def jack(dashboard: TheDashboard, body: Stroke) -> Stroke:
    """Set a virtual rig's force. Only a simulated station allows it."""
    if not dashboard.station.simulated:
        raise BadInput("this station is not simulated, so it has no virtual jack")
    from daq import simulation

    simulation.jack(dashboard.station, body.rig, body.kn)
    return body
