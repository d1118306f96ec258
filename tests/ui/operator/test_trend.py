from bci_rt.ui.operator.plots import Point, Trend


def test_a_negative_value_and_its_threshold_are_in_view(qt):
    trend = Trend()
    for k in range(20):
        trend.add(Point(k / 4, True, False, -0.9 + k / 20, -0.5, None))
    trend.redraw()
    low, high = trend.plot_item.viewRange()[1]
    assert low < -0.9 and 0.05 < high < 3
