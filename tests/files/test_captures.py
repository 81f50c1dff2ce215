"""Oscilloscopes' exports, one capture a file."""

from pathlib import Path

import numpy as np
import pytest

import fmra

START, STEP = -12e-6, 0.5e-6
TIMES = START + STEP * np.arange(32)


def rows(*columns, form="{:.6E}", separator=",", after=""):
    lines = (separator.join(form.format(v) for v in row) for row in zip(*columns, strict=True))
    return [line + after for line in lines]


def each(channels, cell):
    return "".join("," + cell.format(number + 1) for number in range(len(channels)))


def old_tektronix(channels):
    settings = ["Record Length,3.200000e+01", f"Sample Interval,{STEP:e}", "Trigger Point,24"]
    settings += [",", ",", ",", "Source,CH{}", "Vertical Units,V", "Vertical Scale,5.0e-01"]
    settings += ["Vertical Offset,0.0", "Horizontal Units,s", "Pt Fmt,Y", "Model Number,TDS2"]
    settings += [","] * (32 - len(settings))
    return [
        "".join(f"{left.format(n + 1)},,{t:.12f},  {one[j]:.5f}," for n, one in enumerate(channels))
        for j, (left, t) in enumerate(zip(settings, TIMES, strict=True))
    ]


LAYOUTS = {
    "keysight": lambda c: [
        "x-axis" + each(c, "{}"),
        "second" + each(c, "Volt"),
        *rows(TIMES, *c, form="{:+.6E}"),
    ],
    "keysight infiniium": lambda c: [
        each(c, "Channel {}"),
        "Revision:" + each(c, "0"),
        "Points:" + each(c, "32"),
        "XInc:" + each(c, f"{STEP:E}"),
        "XOrg:" + each(c, f"{START:E}"),
        "XUnits:" + each(c, "Second"),
        "YUnits:" + each(c, "Volt"),
        "Date:" + each(c, "19 NOV 2025"),
        "Time" + each(c, "Channel {}"),
        *rows(TIMES, *c),
    ],
    "tektronix": lambda c: [
        "Model,MDO3024",
        "Firmware Version,1.30",
        "",
        "Horizontal Units,s",
        f"Sample Interval,{STEP}",
        "Record Length,32",
        "Probe Attenuation" + each(c, "10"),
        "Vertical Units" + each(c, "V"),
        "Vertical Scale" + each(c, "0.5"),
        "Label" + each(c, ""),
        "TIME" + each(c, "CH{}"),
        *rows(TIMES, *c),
    ],
    "tektronix, settings beside": old_tektronix,
    "rigol, start and increment": lambda c: [
        "X" + each(c, "CH{}") + ",Start,Increment,",
        "Sequence" + each(c, "Volt") + f",{START:e},{STEP:e},",
        *(f"{index},{row}" for index, row in enumerate(rows(*c, after=","))),
    ],
    "rigol, times": lambda c: ["Time(s)" + each(c, "CH{}V"), *rows(TIMES, *c)],
    "rigol, values alone": lambda c: [
        each(c, "CH{}(V)")[1:] + f",t0 ={START:e}, tInc = {STEP:e},",
        *rows(*c, after=",,"),
    ],
    "picoscope": lambda c: [
        "Time" + each(c, "Channel {}"),
        "(s)" + each(c, "(V)"),
        "",
        *rows(TIMES, *c, form="{:.8f}"),
    ],
    "picoscope, decimal commas": lambda c: [
        line.replace(",", ";").replace(".", ",") for line in LAYOUTS["picoscope"](c)
    ],
}


def save(captures):
    Path("captures").mkdir()
    for number, lines in enumerate(captures):
        Path(f"captures/{number}.csv").write_text("\r\n".join(lines) + "\r\n")
    return "captures"


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_values_times_and_units(traces, layout, count):
    values = traces.reshape(-1, count, 32)[:12]
    data = fmra.load(save(map(LAYOUTS[layout], values)))
    np.testing.assert_allclose(data, values.squeeze(), atol=1e-12)
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-15)
    assert (data.spacing, data.axis_units, data.units) == (STEP, ("s",), "V")
    assert (data.channels, data.warnings) == (count > 1, ())
    if count > 1:
        assert data.channel_names[1] in ("CH2", "Channel 2")


def pico(values, unit="V", time_unit="us", times=TIMES * 1e6):
    return ["Time,Channel A", f"({time_unit}),({unit})", *rows(times, values)]


def test_prefixes_are_converted(traces):
    captures = [pico(1000 * traces[0], "mV"), pico(traces[1])]
    captures.append(pico(1e6 * traces[2], "µV", "ns", TIMES * 1e9))
    data = fmra.load(save(captures))
    np.testing.assert_allclose(data, traces[:3])
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-15)
    assert (data.units, data.axis_units) == ("V", ("s",))
    assert "converted mV to V" in data.notes


def test_one_prefix_throughout_is_kept(traces):
    data = fmra.load(save(pico(trace, "mV") for trace in traces[:3]))
    np.testing.assert_allclose(data, traces[:3])
    assert (data.units, data.axis_units, data.spacing) == ("mV", ("us",), 0.5)


def test_volts_and_amperes_are_never_pooled(traces):
    with pytest.raises(fmra.InputError, match=r"1\.csv gives its values in mA, but .*0\.csv in V"):
        fmra.load(save([pico(traces[0]), pico(traces[1], "mA")]))


def test_channels_of_two_prefixes_share_one_unit(traces):
    header = ["Time,Channel A,Channel B", "(us),(V),(mV)"]
    pairs = traces.reshape(20, 2, 32)
    data = fmra.load(save(header + rows(TIMES * 1e6, a, 1000 * b) for a, b in pairs))
    np.testing.assert_allclose(data, pairs)
    assert data.units == "V"


def test_transpose_never_pools_channels_unless_axes_says_to(traces):
    pairs = traces.reshape(20, 2, 32)
    folder = save(map(LAYOUTS["keysight"], pairs))
    data = fmra.load(folder, transpose=True)
    np.testing.assert_allclose(data, pairs)
    assert "--axes sample,observation" in data.warnings[0]
    np.testing.assert_allclose(fmra.load(folder, axes="sample,observation"), traces)


def test_unnamed_columns_are_channels_and_transpose_pools_them_with_a_warning(traces):
    pairs = traces.reshape(20, 2, 32)
    folder = save(rows(TIMES, *pair) for pair in pairs)
    np.testing.assert_allclose(fmra.load(folder), pairs)
    pooled = fmra.load(folder, transpose=True)
    np.testing.assert_allclose(pooled, traces)
    assert "--axes sample,channel" in pooled.warnings[0]
    np.testing.assert_allclose(fmra.load(folder, axes="sample,channel"), pairs)


def test_one_channel_is_chosen_without_losing_its_times(traces):
    data = fmra.load(save(map(LAYOUTS["tektronix"], traces.reshape(20, 2, 32))), columns="3")
    np.testing.assert_allclose(data, traces[1::2])
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-15)


def test_a_trigger_channel_of_whole_volts_is_a_channel(traces):
    trigger = 5.0 * (TIMES > 0)
    data = fmra.load(save(LAYOUTS["keysight"]([trace, trigger]) for trace in traces[:5]))
    np.testing.assert_allclose(data[:, 1], [trigger] * 5)


def test_the_increment_stands_in_for_times_of_too_few_digits(traces):
    header = [f"Sample Interval,{STEP}", "TIME,CH1"]
    captures = ([*header, *rows(TIMES.round(6), trace)] for trace in traces[:5])
    data = fmra.load(save(captures))
    np.testing.assert_allclose(data, traces[:5])
    assert data.spacing == STEP


def test_captures_of_unequal_length_are_placed_by_their_times(traces):
    cuts = [slice(0, 32), slice(4, 32), slice(2, 25)]
    expected = np.full((3, 32), np.nan)
    for row, cut in enumerate(cuts):
        expected[row, cut] = traces[row, cut]
    folder = save(pico(traces[row, cut], times=TIMES[cut] * 1e6) for row, cut in enumerate(cuts))
    np.testing.assert_allclose(fmra.load(folder), expected)
    np.testing.assert_allclose(fmra.load(folder).axes, [TIMES * 1e6])
    assert fmra.load(folder, drop_missing=True).dropped.tolist() == [1, 2]


def test_captures_on_a_running_clock_share_no_axis(traces):
    data = fmra.load(save(pico(traces[i], times=TIMES * 1e6 + 100 * i) for i in range(4)))
    np.testing.assert_allclose(data, traces[:4])
    assert (data.axes, data.spacing) == (None, 0.5)


def test_a_sample_past_the_range_is_missing(traces):
    captures = [pico(trace) for trace in traces[:3]]
    captures[1][9] = captures[1][9].split(",")[0] + ",∞"
    traces[1, 7] = np.nan
    np.testing.assert_allclose(fmra.load(save(captures)), traces[:3])


def test_channels_are_matched_by_name_whatever_their_order_and_case(traces):
    a, b, c, d = traces[:4]
    first = ["Time,Channel A,Channel B", "(us),(V),(mV)", *rows(TIMES * 1e6, a, 1000 * b)]
    second = ["CHANNEL B,CHANNEL A,TIME", "(mV),(V),(us)", *rows(1000 * d, c, TIMES * 1e6)]
    np.testing.assert_allclose(fmra.load(save([first, second])), [[a, b], [c, d]])
    Path("captures/1.csv").write_text("\n".join(second).replace("CHANNEL B", "Channel C"))
    with pytest.raises(fmra.InputError, match=r"Channel C.*the same channels"):
        fmra.load("captures")


def test_named_channels_need_no_times(traces):
    pairs = traces.reshape(20, 2, 32)
    np.testing.assert_allclose(fmra.load(save(["CH1,CH2", *rows(*pair)] for pair in pairs)), pairs)


def test_a_capture_in_a_folder_is_never_overwritten(run, traces):
    save(map(pico, traces))
    assert "never overwritten" in run("recover captures --out captures/3.csv", 2).stderr
