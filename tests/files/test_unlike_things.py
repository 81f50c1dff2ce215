"""Channels, stage positions and sorted units are kept apart, or asked about."""

import datetime
import re
from pathlib import Path

import numpy as np
import pynwb
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal

import fmra

PLANES = np.random.default_rng(0).integers(0, 4000, (3, 6, 4, 2, 8, 10), "u2")
"""By position, time, slice and channel."""


def save_ome_folder(values):
    """(T, Z, C, Y, X) with a plane in each file, all of which list them all."""
    Path("ome").mkdir()
    names = {at: "t{}_z{}_c{}.ome.tif".format(*at) for at in np.ndindex(values.shape[:3])}
    listing = "".join(
        f'<TiffData FirstT="{t}" FirstZ="{z}" FirstC="{c}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
        for (t, z, c), name in names.items()
    )
    sizes = " ".join(f'Size{a}="{n}"' for a, n in zip("TZCYX", values.shape, strict=True))
    for at, name in names.items():
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{name}"><Image ID="Image:0"><Pixels DimensionOrder="XYCZT" '
            f'Type="uint16" {sizes} PhysicalSizeX="0.5" PhysicalSizeY="0.5" PhysicalSizeZ="2">'
            '<Channel Name="GFP" SamplesPerPixel="1"/><Channel Name="RFP" SamplesPerPixel="1"/>'
            f"{listing}</Pixels></Image></OME>"
        )
        tifffile.imwrite(f"ome/{name}", values[at], description=xml, metadata=None)


def test_the_files_of_an_ome_series_keep_their_channels_apart():
    save_ome_folder(PLANES[0, :, :1])
    for given in ("ome", "ome/t0_z0_c0.ome.tif"):
        data = fmra.load(given)
        assert_array_equal(data, PLANES[0, :, 0])
        assert (data.channel_names, data.spacing) == (("GFP", "RFP"), 0.5)
    with pytest.raises(fmra.InputError, match="lack some channels or slices"):
        fmra.load(sorted(Path("ome").iterdir())[1:])
    red = fmra.load(sorted(Path("ome").glob("*c1*")))
    assert_array_equal(red, PLANES[0, :, 0, 1])
    assert (red.spacing, red.warnings, red.sources[5]) == (0.5, (), "ome/t5_z0_c1.ome.tif")
    for path in Path("ome").glob("*c1*"):
        path.unlink()
    assert_array_equal(fmra.load("ome"), PLANES[0, :, 0, 0])


def test_the_files_of_an_ome_series_keep_their_slices_together():
    save_ome_folder(PLANES[0, :3])
    data = fmra.load("ome")
    assert_array_equal(data, PLANES[0, :3].swapaxes(1, 2))
    assert data.spacing == (2, 0.5, 0.5)
    assert_array_equal(fmra.load(sorted(Path("ome").glob("*z2*"))), PLANES[0, :3, 2])


@pytest.mark.parametrize("count", [2, 3])
def test_stage_positions_are_asked_about(count):
    movies = PLANES[:count, :, 0, 0]
    with tifffile.TiffWriter("a.ome.tif") as file:
        for place, frames in enumerate(movies):
            file.write(frames, metadata={"axes": "TYX", "Name": f"Pos{place}"})
    tifffile.imwrite("b.tif", movies, metadata={"axes": "RTYX"}, photometric="minisblack")
    for name, second in (("a.ome.tif", "Pos1"), ("a.ome.tif", "image2"), ("b.tif", "position2")):
        for dataset in (None, "other"):
            with pytest.raises(fmra.InputError, match=f"{count} scenes.*--dataset NAME"):
                fmra.load(name, dataset=dataset)
        assert_array_equal(fmra.load(name, dataset=second), movies[1])
        assert_array_equal(fmra.load(name, dataset="*"), np.concatenate(movies))


@pytest.mark.parametrize("moves", [False, True])
def test_an_ome_image_for_each_frame_is_a_movie_unless_the_stage_moves(moves):
    frames = PLANES[0, :, 0, 0]
    with tifffile.TiffWriter("a.ome.tif") as file:
        for index, frame in enumerate(frames):
            file.write(frame, metadata={"Plane": {"PositionX": 500.0 * index * moves}})
    if moves:
        with pytest.raises(fmra.InputError, match="6 scenes"):
            fmra.load("a.ome.tif")
    else:
        assert_array_equal(fmra.load("a.ome.tif"), frames)


@pytest.mark.parametrize(
    ("trait", "save"),
    [
        ("channel", lambda kind, at, x: tifffile.imwrite(f"a/run_Ch{kind}_{at}.tif", x)),
        ("stage position", lambda kind, at, x: np.save(f"a/Pos{kind}_{at}.npy", x[0])),
        (
            "channel",
            lambda kind, at, x: tifffile.imwrite(
                f"a/{kind}{at}.ome.tif", x, metadata={"Channel": {"Name": f"dye {kind}"}}
            ),
        ),
        (
            "filter",
            lambda kind, at, x: fits.writeto(
                f"a/{kind}{at}.fits", x, fits.Header({"FILTER": kind})
            ),
        ),
    ],
)
def test_files_that_say_they_differ_are_not_pooled_in_silence(trait, save):
    Path("a").mkdir()
    for kind in (0, 1):
        for at in range(4):
            save(kind, at, PLANES[kind, at, 0, 0])
        assert (f"differ in their {trait}" in str(fmra.load("a").warnings)) == bool(kind)


def test_a_dataset_that_chooses_nothing_is_doubted(traces):
    np.save("a.npy", traces)
    np.savetxt("a.csv", traces)
    tifffile.imwrite("a.tif", PLANES[0, :, 0, 0])
    for name in ("a.npy", "a.csv", "a.tif"):
        assert "--dataset go chose nothing" in fmra.load(name, dataset="go").warnings[0]


def save_units(**columns):
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    content = pynwb.NWBFile("test", "test", start)
    content.units = pynwb.misc.Units(name="units", waveform_rate=20000.0, waveform_unit="volts")
    for at, unit in enumerate((4, 9, 11)):
        own = {name: values[at] for name, values in columns.items()}
        content.add_unit(id=unit, spike_times=np.arange(5.0), **own)
    with pynwb.NWBHDF5IO("a.nwb", "w") as stream:
        stream.write(content)


@pytest.mark.parametrize("electrodes", [1, 4])
def test_sorted_units_are_asked_about(electrodes):
    spikes = np.random.default_rng(0).normal(size=(3, 5, electrodes, 16))
    save_units(waveforms=spikes)
    with pytest.raises(fmra.InputError, match=r"3 sorted units: 4 \(5 spikes\), 9") as caught:
        fmra.load("a.nwb")
    first, pooled = re.findall(r"--dataset ([\w/]+)", str(caught.value))
    for dataset, wanted in (
        (first, spikes[0]),
        ("units/9", spikes[1]),
        (pooled, np.vstack(spikes)),
    ):
        data = fmra.load("a.nwb", dataset=dataset)
        assert_array_equal(data, wanted.squeeze())
        assert (data.spacing, data.units, data.channels) == (1 / 20000, "V", electrodes > 1)
    with pytest.raises(fmra.InputError, match="3 sorted units"):
        fmra.load("a.nwb", dataset="units/5")


def test_the_mean_waveforms_of_units_are_asked_about(traces):
    save_units(waveform_mean=traces)
    with pytest.raises(fmra.InputError, match=r"different neurons.*--dataset units/waveform_mean"):
        fmra.load("a.nwb")
    assert_array_equal(fmra.load("a.nwb", dataset="units/waveform_mean"), traces[:3])
