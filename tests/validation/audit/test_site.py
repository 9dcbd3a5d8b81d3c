import numpy as np
from support import ISOTROPIC

import trilith as tl
from trilith.validation.audit.site import AIR, Site


def test_a_later_region_covers_an_earlier_one_and_an_opening_belongs_to_the_last_dug():
    regions = [
        tl.Region(shape="circle", center=(0, -10), radius=4, material=ISOTROPIC),
        tl.Region(shape="layer", top=-9, bottom=-11, material=ISOTROPIC),
        tl.Region(shape="rectangle", x=(2, 8), y=(-12, -8), material=ISOTROPIC),
    ]
    openings = [tl.Circle(center=(21, -10), radius=2, stage=2), tl.Rectangle(x=(17, 20), y=(-11, -9))]
    site = Site(tl.Case(material=ISOTROPIC, domain=tl.HalfPlane(), regions=regions, openings=openings))
    points = np.array([-7j, -10j, 3 - 10j, -20j, 1j, 18 - 10j, 19.5 - 10j])
    assert site.rock(points).tolist() == [1, 2, 3, 0, AIR, AIR, AIR]
    assert site.opening(points).tolist() == [-1, -1, -1, -1, -1, 1, 0]
    assert site.clearance(np.array([-20j, 18 - 12j]), np.array([2.0, 5.0])).round(2).tolist() == [2, 1]
