"""Pictures in the user's axes, where these are small and nothing lays them out."""

from itertools import combinations, pairwise

from matplotlib.figure import Figure

import parbdg


def test_the_panels_of_two_pictures_keep_apart_and_on_the_page(disc, failed_map):
    figure = Figure(figsize=(6.4, 3))
    left, right = figure.subplots(1, 2)
    parbdg.plot(failed_map, ax=left)
    parbdg.plot(disc, "change", 1, ax=right)
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    low, high = right.get_xlim()
    ticks = [t for t in right.get_xticklabels() if low <= t.get_position()[0] <= high]
    assert not any(a.overlaps(b) for a, b in pairwise(t.get_window_extent() for t in ticks))


def test_an_inset_has_its_colour_bar_legend_and_warning_in_their_places(failed_map):
    inset = Figure().subplots().inset_axes([0.4, 0.5, 0.4, 0.4])
    parbdg.plot(failed_map, ax=inset).draw_without_rendering()
    assert inset.collections[0].colorbar.ax.bbox.x0 > inset.bbox.x1
    assert inset.get_legend().get_window_extent().y1 < inset.xaxis.label.get_window_extent().y0
    assert [text.get_text() for text in inset.texts] == ["not converged"]
