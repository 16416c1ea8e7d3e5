from itertools import combinations, islice, product

import numpy as np
import pytest
import shapely

import simgen
from simgen.case.placement import inlaid_area
from simgen.datasets.making import make_sample
from simgen.datasets.recipes.recipe import draw_case, stored_form
from simgen.io.atomic import plain
from simgen.simulation.simulate import solve


@pytest.fixture(scope="module")
def wide():
    return simgen.load_recipe("wide")


def drawn(wide, name, number=40):
    return [draw_case(wide.recipes[name], 0, n) for n in range(number)]


def seen(case):
    return shapely.box(*case.camera.view_mm) & case.specimen.outline


def test_it_holds_the_other_recipes_and_comes_back_from_its_stored_form(wide):
    assert wide.recipes["field"] == simgen.load_recipe({"kind": "field"})
    assert wide.recipes["workshop"] == simgen.load_recipe({"kind": "workshop"})
    assert wide.weights.keys() == wide.recipes.keys()
    assert simgen.load_recipe(plain(stored_form(wide))) == wide


def test_reference_standards_are_graded_grids_of_one_kind(wide):
    grids = [case for case in drawn(wide, "standards") if case.defects]
    counts = [len(case.defects) for case in grids]
    assert 20 < len(grids) < 38
    assert max(counts) == 36 and np.mean(np.greater_equal(counts, 9)) > 0.85
    for case in grids:
        assert len({defect.kind for defect in case.defects}) == 1
        assert not any(a.intersects(b) for a, b in combinations(case.defect_outlines(), 2))
    depths = [len({defect.depth_mm for defect in case.defects}) for case in grids]
    areas = [[defect.outline.area for defect in case.defects] for case in grids]
    assert min(depths) == 1 and max(depths) == 6
    assert min(np.ptp(each) / max(each) for each in areas) < 1e-3
    assert max(max(each) / min(each) for each in areas) > 4


def test_later_variants_of_a_standard_are_other_grids(wide):
    cases = list(islice(wide.recipes["standards"].variants(np.random.default_rng(0)), 12))
    assert len({len(case.defects) for case in cases if len(case.defects) >= 9}) > 2


def test_large_defects_cover_up_to_two_thirds_of_the_part_in_view(wide):
    shares = [
        (shapely.union_all(case.defect_outlines()) & seen(case)).area / seen(case).area
        for case in drawn(wide, "large", 100)
        if all(defect.kind != "water" for defect in case.defects)  # which fills whole cells
    ]
    assert 0.6 < max(shares) <= 0.67


def test_strips_run_along_an_edge(wide):
    keys = {"sites.anywhere": 0, "sites.touching": 0, "sites.border": 0, "sites.beside_gap": 0}
    keys |= {"outlines.shapes": ["rectangle"], "outlines.aspect": 0.1, "defect_px": 50}
    keys |= {"defects": 1, "case.specimen.structure": [], "structure.outline.share": 0}
    recipe = simgen.load_recipe(wide.recipes["edges"], keys)
    along = []
    for case in (draw_case(recipe, 0, number) for number in range(40)):
        for defect in (defect for defect in case.defects if defect.kind == "delamination"):
            rim = seen(case).boundary & defect.outline.buffer(0.01 * defect.outline.length)
            along.append(rim.length > 0.35 * defect.outline.length)
    assert len(along) > 10 and np.mean(along) > 0.85


def test_close_ups_have_weak_defects_that_fade(wide):
    recipe = simgen.load_recipe(wide.recipes["close_ups"], {"defects": 1, "clutter_level": 0})
    peaks, ends = [], []
    for number in range(12):
        simulation = solve(draw_case(recipe, 0, number))
        rise = simulation.solution.rise(simulation.problem.timing.probes).max(axis=(1, 2))
        parsed = np.abs(simulation.contrast()).max(axis=(1, 2)) / rise
        peaks.append(parsed.max())
        ends.append(parsed[-1] / parsed.max())
    assert 0.01 < np.median(peaks) < 0.04
    assert np.median(ends) < 0.2


def test_a_second_material_is_in_view_and_holds_no_defect(wide):
    for case in drawn(wide, "two_materials", 20):
        inlaid = inlaid_area(case.specimen)
        assert 0.03 < (inlaid & seen(case)).area / seen(case).area < 0.85
        assert not any(outline.intersects(inlaid) for outline in case.defect_outlines())


def test_stiffened_parts_have_disbonds_and_reinforced_openings(wide):
    cases = drawn(wide, "stiffened")
    assert sum(any(each.kind == "disbond" for each in case.defects) for case in cases) > 15

    def outlines(case, kind):
        return [each.outline for each in case.specimen.structure if each.kind == kind]

    reinforced = [
        doubler.contains(opening)
        and doubler.envelope.centroid.distance(opening.envelope.centroid) < 0.01
        for case in cases
        for doubler, opening in product(outlines(case, "doubler"), outlines(case, "cutout"))
    ]
    assert sum(reinforced) >= 3


def test_a_defect_in_an_inlay_is_refused():
    inlay = {"kind": "inlay", "circle_mm": [5, 5, 4], "material": "steel"}
    gap = {"kind": "delamination", "circle_mm": [9, 5, 2], "depth_mm": 1, "thickness_um": 9}
    specimen = {"size_mm": [20, 10], "layers": [{"material": "pvc", "thickness_mm": 2}]}
    with pytest.raises(simgen.InputError, match=r"defects\.0: lies in an inlay"):
        simgen.load_case({"specimen": specimen | {"structure": [inlay]}, "defects": [gap]})


def test_it_draws_dim_paint_step_heating_with_no_cold_frame_and_gain_over_any_levels(wide):
    scenes = [case.scene for case in drawn(wide, "dim")]
    light = [(m.absorptivity or 1) / scene.absorptivity for scene in scenes for m in scene.marks]
    assert sum(share < 0.2 for share in light) > 5
    cases = drawn(wide, "hot_start")
    assert sum(c.heating.waveform.kind == "step" and c.camera.times[0] > 0 for c in cases) > 10
    assert len({c.camera.automatic_gain.levels for c in cases if c.camera.automatic_gain}) > 10


def test_a_case_of_each_recipe_is_simulated_and_labelled(wide):
    small = {"case.camera.pixels": [32, 32], "defects": 1}
    for name, recipe in wide.recipes.items():
        sample = make_sample(simgen.load_recipe(recipe, small), 0, 0)
        assert len(sample.boxes) and np.isfinite(sample.tsr).any(), name
