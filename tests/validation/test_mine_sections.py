"""Large synthetic sections in which no two parts are alike, from the case to the verdict."""

import numpy as np
import pytest
from random_cases import complaints
from support import DIPPING, OBLIQUE

import trilith as tl

pytestmark = pytest.mark.slow

GRAVITY = tl.InSitu(unit_weight=0.026, K=1.3)


def unlike_rooms(count, easting):
    """Rooms dug in two stages, with a probe in the middle of some pillars."""
    random = np.random.default_rng(count)
    walls = easting + np.cumsum(random.uniform(3, 7, 2 * count))
    rooms = [
        tl.Rectangle(x=(left, right), y=(-100, random.uniform(-97.5, -96.5)), stage=1 + i % 2)
        for i, (left, right) in enumerate(walls.reshape(-1, 2))
    ]
    pillars = [(x, -98.7) for x in walls[1:-1].reshape(-1, 2).mean(axis=1)[::6]]
    return {"openings": rooms, "probes": [{"name": "pillars", "points": pillars}]}


def test_rooms_dug_in_stages_at_survey_coordinates():
    rooms = unlike_rooms(20, easting=512_345.0)
    case = tl.Case(material=DIPPING, domain=tl.HalfPlane(), in_situ=GRAVITY, results=tl.Results(since_stage=1), **rooms)
    assert complaints(case) == []


def test_rooms_that_a_contact_cuts_in_rock_with_out_of_plane_shear():
    seam = tl.Region(shape="layer", top=-98.2, bottom=-104, material=tl.Isotropic(E=2000, nu=0.3))
    case = tl.Case(material=OBLIQUE, domain=tl.HalfPlane(), in_situ=GRAVITY, regions=[seam], **unlike_rooms(10, 0.0))
    assert complaints(case) == []


def test_two_hundred_loads_by_all_three_methods():
    random = np.random.default_rng(3)
    edges = np.cumsum(random.uniform(0.5, 3, 400)).reshape(-1, 2)
    loads = [tl.StripLoad(x=tuple(span), magnitude=random.uniform(0.1, 1)) for span in edges]
    result = tl.cross_validate(tl.Case(material=DIPPING, domain=tl.HalfPlane(), loads=loads))
    assert result.verdict == "agree"
    assert all(result.fields[method].converged for method in ("analytical", "fem", "bem"))
